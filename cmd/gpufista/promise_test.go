package main

import (
	"io"
	"reflect"
	"testing"

	"github.com/spf13/pflag"

	"github.com/gpufista/gpufista/internal/testkit/apicheck"
)

// TestPromisedFlags covers every command, flag and short flag, and the words that a flag chooses from.
func TestPromisedFlags(t *testing.T) {
	root, _ := newRoot(newConsole(io.Discard, io.Discard))
	var lines []string
	for _, cmd := range append(root.Commands(), root) {
		if cmd.Hidden {
			continue
		}
		lines = append(lines, cmd.CommandPath())
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			line := cmd.CommandPath() + " --" + flag.Name
			lines = append(lines, line)
			if flag.Shorthand != "" {
				lines = append(lines, line+" as -"+flag.Shorthand)
			}
			if choice, ok := flag.Value.(interface{ texts() []string }); ok {
				for _, word := range choice.texts() {
					lines = append(lines, line+"="+word)
				}
			}
		})
	}
	apicheck.Check(t, "../../api/commands.txt", lines)
}

func TestPromisedFields(t *testing.T) {
	var lines []string
	for name, printed := range map[string]any{"report": fitReport{}, "info": description{}, "compare": scores{}, "devices": listedDevice{}} {
		for _, field := range jsonNames(reflect.TypeOf(printed)) {
			lines = append(lines, name+" "+field)
		}
	}
	apicheck.Check(t, "../../api/fields.txt", lines)
}
