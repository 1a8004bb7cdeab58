package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	sectionKey = "section"
	helpWidth  = 100
)

// section puts the flags that add defines under a heading of their own in the help.
func section(cmd *cobra.Command, heading string, add func()) {
	earlier := map[string]bool{}
	cmd.Flags().VisitAll(func(f *pflag.Flag) { earlier[f.Name] = true })
	add()
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if !earlier[f.Name] {
			must(cmd.Flags().SetAnnotation(f.Name, sectionKey, []string{heading}))
		}
	})
}

func init() { cobra.AddTemplateFunc("flagSections", flagSections) }

// withFlagSections makes cobra's usage template list the flags by section.
func withFlagSections(template string) string {
	return strings.Replace(template, ".LocalFlags.FlagUsages", "flagSections .LocalFlags", 1)
}

func flagSections(flags *pflag.FlagSet) string {
	headings := []string{""}
	sets := map[string]*pflag.FlagSet{}
	flags.VisitAll(func(f *pflag.Flag) {
		heading := strings.Join(f.Annotations[sectionKey], "")
		if !slices.Contains(headings, heading) {
			headings = append(headings, heading)
		}
		if sets[heading] == nil {
			sets[heading] = &pflag.FlagSet{SortFlags: false}
		}
		sets[heading].AddFlag(f)
	})
	var text strings.Builder
	for _, heading := range headings {
		if heading != "" {
			text.WriteString("\n" + heading + ":\n")
		}
		if set := sets[heading]; set != nil {
			text.WriteString(set.FlagUsagesWrapped(helpWidth))
		}
	}
	return text.String()
}

const shortHelpKey = "short help"

// setShortHelp makes a verb's --help show only this summary, these flags and its examples, which
// together must fit a terminal of 80x24. Each row is a flag with its value, and what it is for.
func setShortHelp(cmd *cobra.Command, summary string, rows [][2]string) {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n\nUsage:\n  gpufista %s\n\nExamples:\n%s\n\nFlags:\n", summary, cmd.Use, cmd.Example)
	for _, row := range append(rows, [2]string{"--help-all", "show every flag, and what is minimised"}) {
		fmt.Fprintf(&text, "  %-18s %s\n", row[0], row[1])
	}
	cmd.Annotations = map[string]string{shortHelpKey: text.String()}
}

// addHelpAll adds --help-all, which is --help for a verb that has no short help.
func addHelpAll(root *cobra.Command) {
	all := false
	root.PersistentFlags().BoolFunc("help-all", "show the help with every flag", func(string) error {
		all = true
		// Cobra looks at --help alone, and the verb is not known here.
		for _, cmd := range append(root.Commands(), root) {
			cmd.InitDefaultHelpFlag()
			must(cmd.Flags().Set("help", "true"))
		}
		return nil
	})
	full := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		if short := cmd.Annotations[shortHelpKey]; short != "" && !all {
			cmd.Print(short)
			return
		}
		full(cmd, args)
	})
}
