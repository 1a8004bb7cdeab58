package main

import (
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// helpOf returns what a command line prints, which must succeed.
func helpOf(t *testing.T, args ...string) string {
	t.Helper()
	var out strings.Builder
	if status := run(t.Context(), args, &out, io.Discard); status != exitOK {
		t.Fatalf("%v ended with status %d", args, status)
	}
	return out.String()
}

func verbNamed(t *testing.T, name string) *cobra.Command {
	t.Helper()
	root, _ := newRoot(newConsole(io.Discard, io.Discard))
	cmd, _, err := root.Find([]string{name})
	if err != nil {
		t.Fatal(err)
	}
	return cmd
}

func TestRestoreHelpFitsOneScreen(t *testing.T) {
	help := helpOf(t, "restore", "--help")
	if lines := strings.Count(help, "\n"); lines > 23 {
		t.Errorf("%d lines leave no room for the prompt on a screen of 24", lines)
	}
	for line := range strings.SplitSeq(help, "\n") {
		if len(line) > 80 {
			t.Errorf("wider than 80 columns: %s", line)
		}
	}
	restore := verbNamed(t, "restore")
	for _, match := range regexp.MustCompile(`--([a-z-]+)`).FindAllStringSubmatch(help, -1) {
		if restore.Flag(match[1]) == nil {
			t.Errorf("the help names %s, which restore does not take", match[0])
		}
	}
}

func TestHelpAllShowsEveryFlag(t *testing.T) {
	for _, name := range []string{"restore", "deblur"} {
		help := helpOf(t, name, "--help-all")
		verbNamed(t, name).Flags().VisitAll(func(f *pflag.Flag) {
			if !strings.Contains(help, "--"+f.Name+" ") {
				t.Errorf("%s --help-all lacks --%s", name, f.Name)
			}
		})
	}
}

func TestHelpStatesEachVerbsOwnDefault(t *testing.T) {
	for name, want := range map[string]string{"restore": "(default auto)", "deblur": "(default tv)"} {
		if usage := verbNamed(t, name).Flag("prior").Usage; !strings.HasSuffix(usage, want) {
			t.Errorf("%s --prior says %q, want %s", name, usage, want)
		}
	}
}
