package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpufista/gpufista/internal/sys/version"
)

// The headings under which the help lists verbs.
const (
	groupSolve  = "solve"
	groupImages = "images"
	groupTools  = "tools"
)

type verb struct {
	group string
	build func(*console) *cobra.Command
}

var verbs []verb

// addVerb adds a command to the program. Call it from the init function of the verb's file.
func addVerb(group string, build func(*console) *cobra.Command) {
	verbs = append(verbs, verb{group, build})
}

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
	root.AddGroup(
		&cobra.Group{ID: groupSolve, Title: "Solve:"},
		&cobra.Group{ID: groupImages, Title: "Make and inspect images:"},
		&cobra.Group{ID: groupTools, Title: "Devices, checks and experiments:"},
	)
	started = new(bool)
	for _, v := range verbs {
		cmd := v.build(c)
		cmd.GroupID = v.group
		cmd.Flags().SortFlags = false
		markStart(cmd, started)
		root.AddCommand(cmd)
	}
	addHelpAll(root)
	refuseUnknownTopics(root)
	return root, started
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

func markStart(cmd *cobra.Command, started *bool) {
	if runE := cmd.RunE; runE != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			if err := protectFromSideFlags(cmd); err != nil {
				return err
			}
			return runE(cmd, args)
		}
	}
}
