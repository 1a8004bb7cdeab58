package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/compute/backends"
	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/internal/verbs/reproduce"
)

type reproduceJob struct {
	*console
	folder, format string
	quick          bool
	request        backends.Request
}

func newReproduceCommand(c *console) *cobra.Command {
	job := &reproduceJob{console: c, format: "png", request: backends.Request{Backend: "auto"}}
	names := []string{"all"}
	var list strings.Builder
	for _, e := range reproduce.Experiments() {
		names = append(names, e.Name)
		fmt.Fprintf(&list, "  %-19s %s: %s\n", e.Name, e.Source, e.Title)
	}
	cmd := &cobra.Command{
		Use:   "reproduce [NAME...|all]",
		Short: "Rerun an experiment of the papers and test its claims",
		Long: `Rerun experiments of the papers behind the solvers, at their sizes and with their parameters.
Each writes NAME.png and prints the paper's claims beside what it measured. Without a name, list them.

` + strings.TrimRight(list.String(), "\n"),
		Example:   "  gpufista reproduce gfista-huber\n  gpufista reproduce all -o figures",
		ValidArgs: names,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				c.printf("%s", list.String())
				return refuseFlags(cmd, true, "needs the name of an experiment", "output", "format", "quick", "backend", "device")
			}
			if i := slices.IndexFunc(args, func(name string) bool { return !slices.Contains(names, name) }); i >= 0 {
				return usagef("unknown experiment %q: choose from %s", args[i], strings.Join(names, ", "))
			}
			return job.run(cmd.Context(), slices.DeleteFunc(reproduce.Experiments(), func(e reproduce.Experiment) bool {
				return !slices.Contains(args, e.Name) && !slices.Contains(args, "all")
			}))
		},
	}
	cmd.Flags().StringVarP(&job.folder, "output", "o", ".", "the `folder` for the figures")
	choiceFlag(cmd, &job.format, "format", "the figures' format", "png", "svg")
	cmd.Flags().BoolVar(&job.quick, "quick", false, "use small problems and short runs, which do not test the claims")
	choiceFlag(cmd, &job.request.Backend, "backend", "where to compute; auto takes cpu for the experiments that need float64",
		"auto", "opencl", "cpu")
	cmd.Flags().StringVar(&job.request.Device, "device", "", "an OpenCL device, `N|NAME`, as 'gpufista devices' lists them")
	return cmd
}

func (j *reproduceJob) run(ctx context.Context, experiments []reproduce.Experiment) error {
	if j.request.Device == "all" {
		return usagef("--device all: an experiment runs on one device")
	}
	if err := j.request.Validate(); err != nil {
		return usageError{err}
	}
	if err := os.MkdirAll(j.folder, 0o777); err != nil {
		return fmt.Errorf("cannot make the folder for the figures: %w", err)
	}
	for _, e := range experiments {
		if err := sidefile.Picture.Check(j.figure(e)); err != nil {
			return err
		}
	}
	for _, e := range experiments {
		if err := j.reproduce(ctx, e); err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
	}
	return nil
}

func (j *reproduceJob) figure(e reproduce.Experiment) string {
	return filepath.Join(j.folder, e.Name+"."+j.format)
}

func (j *reproduceJob) reproduce(ctx context.Context, e reproduce.Experiment) error {
	request := j.request
	if e.Precise && request.Backend == "auto" && request.Device == "" {
		request.Backend = "cpu"
	}
	set, err := backends.Open(request)
	if err != nil {
		return err
	}
	defer set.Close()
	if set.Fallback != "" {
		j.notef("%s", set.Fallback)
	}
	backend := set.Backends[0]
	if e.Precise && backend.Info().Epsilon > 1e-10 {
		j.warnf("%s follows errors below the reach of float32, so its claims may not show on this device", e.Name)
	}
	outcome, err := e.Run(ctx, reproduce.Options{
		Backend: backend, Quick: j.quick, Starting: func(solve string) { j.notef("%s: running %s", e.Name, solve) },
	})
	if err != nil {
		return err
	}
	j.print(e, outcome, backend.Info().Device)
	return outcome.Figure.Save(j.figure(e))
}

func (j *reproduceJob) print(e reproduce.Experiment, outcome reproduce.Outcome, device string) {
	j.printf("%s\n", outcome.Figure.Title)
	for _, line := range outcome.Setup {
		j.printf("  %s\n", line)
	}
	if j.quick {
		j.printf("  This is a quick run, not at the paper's size: its verdicts say little.\n")
	}
	j.printf("  Run on %s. The figure is %s.\n\n", device, j.figure(e))
	for _, claim := range outcome.Claims {
		verdict := "does not hold"
		if claim.Holds {
			verdict = "holds"
		}
		j.printf("  %-14s %s\n  %-14s   %s\n", verdict, claim.Statement, "", claim.Measured)
	}
	j.printf("\n")
}
