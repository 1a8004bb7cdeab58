package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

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
