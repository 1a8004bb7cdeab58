package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/report/plots"
	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/solver"
)

// records are the files that describe a solve: --report, --trace and --plot.
type records struct {
	report, trace, plot string
	runs                []plots.Run
}

func (r *records) addFlags(cmd *cobra.Command) {
	section(cmd, "Records", func() {
		pathFlag(cmd, &r.report, "report", "write what was done, and how well, as JSON")
		pathFlag(cmd, &r.trace, "trace", "write the objective, gap, L, trials, restarts and time of each iteration as CSV")
		pathFlag(cmd, &r.plot, "plot", "draw the convergence and L, as .png or .svg")
	})
}

// paths lists the files, for checkPaths.
func (r *records) paths() []string { return []string{r.report, r.trace, r.plot} }

// check finds before the solve what would keep the files from being written.
func (r *records) check() error {
	if r.plot != "" {
		if err := plots.CheckFormat(r.plot); err != nil {
			return usagef("--plot: %w", err)
		}
	}
	return cmp.Or(sidefile.Report.Check(r.report), sidefile.Trace.Check(r.trace), sidefile.Picture.Check(r.plot))
}

// watch makes the solves under these settings record their iterations, if a file needs them.
func (r *records) watch(s *solver.Settings) {
	if r.trace == "" && r.plot == "" {
		return
	}
	last := 0
	s.OnIteration = func(it solver.Iteration) bool {
		if len(r.runs) == 0 || it.Iterations <= last {
			r.runs = append(r.runs, plots.Run{Name: fmt.Sprintf("part %d", len(r.runs)+1)})
		}
		last = it.Iterations
		return r.runs[len(r.runs)-1].Record(it)
	}
}

// save writes the files that were asked for. The title heads the plot, and method names its one curve.
func (r *records) save(title string, method solver.Method, report any) error {
	if len(r.runs) == 1 {
		r.runs[0].Name = string(method)
	}
	if r.report != "" {
		if err := writeJSON(r.report, report); err != nil {
			return err
		}
	}
	if r.trace != "" {
		if err := plots.SaveTrace(r.trace, r.runs...); err != nil {
			return err
		}
	}
	if r.plot != "" {
		return plots.Convergence(title, r.runs...).Save(r.plot)
	}
	return nil
}

func writeJSON(path string, value any) error {
	text, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return sidefile.Report.Write(path, func(w io.Writer) error {
		_, err := w.Write(append(text, '\n'))
		return err
	})
}
