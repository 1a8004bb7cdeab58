package main

import (
	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/sys/version"
)

func init() { addVerb(groupTools, newVersionCommand) }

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
