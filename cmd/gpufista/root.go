package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpufista/gpufista/internal/sys/version"
)

// newRoot builds the command tree. The flag that it returns turns true once cobra has accepted the
// command line, which tells its complaints from a verb's.
func newRoot(c *console) (root *cobra.Command, started *bool) {
	root = &cobra.Command{
		Use:   "gpufista",
		Short: "Restore images with accelerated proximal methods on an OpenCL device",
		Long: `gpufista denoises, deblurs, inpaints and upscales photographs, microscope stacks and
telescope frames. It chooses its own parameters and says how close to the optimum it got.`,
		Example: `  gpufista demo
  gpufista restore noisy.png -o clean.png
  gpufista restore stack.tif --psf psf.tif -o sharp.tif`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetUsageTemplate(withFlagSections(root.UsageTemplate()))
	root.SetGlobalNormalizationFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(strings.Replace(name, "recenter", "recentre", 1))
	})
	root.SetOut(c.stdout)
	root.SetErr(c.stderr)
	root.SetVersionTemplate("gpufista {{.Version}}\n")
	root.PersistentFlags().BoolVarP(&c.quiet, "quiet", "q", false, "print only warnings and errors")

	addVerbs(root, "Solve:", newRestoreCommand(c), newDenoiseCommand(c), newDeblurCommand(c), newInpaintCommand(c),
		newUpscaleCommand(c), newFitCommand(c), newDemoCommand(c))
	addVerbs(root, "Make and inspect images:", newInfoCommand(c), newConvertCommand(c), newPSFCommand(c),
		newDegradeCommand(c), newCompareCommand(c))
	addVerbs(root, "Devices, checks and experiments:", newDevicesCommand(c), newVerifyCommand(c), newBenchCommand(c),
		newReproduceCommand(c), newVersionCommand(c))
	root.AddCommand(newWorkerCommand(c))
	started = new(bool)
	for _, cmd := range root.Commands() {
		markStart(cmd, started)
	}
	addHelpAll(root)
	refuseUnknownTopics(root)
	return root, started
}

// addVerbs lists verbs under a heading of the help.
func addVerbs(root *cobra.Command, heading string, verbs ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: heading, Title: heading})
	for _, cmd := range verbs {
		cmd.GroupID = heading
		cmd.Flags().SortFlags = false
	}
	root.AddCommand(verbs...)
}

// markStart makes a verb set started, and guard the files that its side outputs name, before it runs.
func markStart(cmd *cobra.Command, started *bool) {
	verb := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		*started = true
		if err := protectFromSideFlags(cmd); err != nil {
			return err
		}
		return verb(cmd, args)
	}
}

// refuseUnknownTopics makes a mistyped topic or shell wrong usage. Cobra would print its help and succeed,
// and that text would land in the user's completion script.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			cmd.Example = "  source <(gpufista completion bash)"
			cmd.Args = cobra.ArbitraryArgs
			cmd.RunE = func(*cobra.Command, []string) error { return errors.New("name a shell: bash, zsh, fish or powershell") }
		}
	}
}

func newVersionCommand(c *console) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  gpufista version",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			c.printf("gpufista %s\n", version.String())
			return nil
		},
	}
}
