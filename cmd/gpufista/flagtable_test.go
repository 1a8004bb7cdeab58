package main

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpufista/gpufista/internal/testkit/apicheck"
)

const flagTableOpening = `# Flags

<!-- "make api" generates this page from the command. Edit the flags in cmd/gpufista instead. -->

This page lists every flag, as ~gpufista VERB --help-all~ does. [Commands](commands.md) has the rules that all verbs
follow. Every verb also takes ~-q~ (~--quiet~), which leaves only warnings and errors.

## The verbs that solve

The imaging verbs are ~restore~, ~denoise~, ~deblur~, ~inpaint~ and ~upscale~. "All" means those and ~fit~.
`

// flagDoc is a flag as the documents show it.
type flagDoc struct {
	name, section string
	// value is what follows the flag: its words or its placeholders, with | between them. It is empty for a switch.
	value, meaning string
	// fallback is the default, if the help states one.
	fallback string
}

var flagInText = regexp.MustCompile(`--[a-z0-9-]+`)

var trailingDefault = regexp.MustCompile(` \(default:? ([^()]+)\)$`)

func documentFlags(cmd *cobra.Command) (docs []flagDoc) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if f.Hidden || cmd.Root().PersistentFlags().Lookup(f.Name) != nil {
			return
		}
		d := flagDoc{name: f.Name, section: strings.Join(f.Annotations[sectionKey], "")}
		d.value, d.meaning = pflag.UnquoteUsage(f)
		if choice, ok := f.Value.(interface{ texts() []string }); ok {
			d.value = strings.Join(choice.texts(), "|")
			_, d.meaning, _ = strings.Cut(d.meaning, ": ")
		}
		if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
			d.fallback = f.DefValue
		}
		if match := trailingDefault.FindStringSubmatch(d.meaning); match != nil {
			d.meaning, d.fallback = strings.TrimSuffix(d.meaning, match[0]), match[1]
		}
		docs = append(docs, d)
	})
	return docs
}

// cells are the flag, its meaning and its default, in Markdown.
func (d flagDoc) cells() []string {
	spelled := "`" + strings.TrimSpace("--"+d.name+" "+strings.ReplaceAll(d.value, "|", " | ")) + "`"
	if d.name == "output" {
		spelled = "`-o`, " + spelled
	}
	meaning := flagInText.ReplaceAllString(d.meaning, "`$0`")
	return []string{spelled, strings.NewReplacer("*", `\*`, "_", `\_`).Replace(meaning), d.fallback}
}

func tableRow(cells ...string) string {
	for i := range cells {
		cells[i] = strings.ReplaceAll(cells[i], "|", `\|`)
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}

// sharedFlag is one row for all the verbs in which a flag means the same.
type sharedFlag struct {
	flagDoc
	verbs []string
}

// solvingVerbs has restore after its siblings, so that its defaults show as the exceptions.
var solvingVerbs = []string{"deblur", "denoise", "inpaint", "upscale", "restore", "fit"}

func shareFlags(t *testing.T) (rows []*sharedFlag) {
	for _, name := range solvingVerbs {
		for _, d := range documentFlags(verbNamed(t, name)) {
			at := slices.IndexFunc(rows, func(r *sharedFlag) bool { return r.name == d.name && r.meaning == d.meaning })
			if at < 0 {
				rows = append(rows, &sharedFlag{d, []string{name}})
				continue
			}
			row := rows[at]
			row.verbs = append(row.verbs, name)
			if usual, _, _ := strings.Cut(row.fallback, "; in `"); d.fallback != usual {
				row.fallback = fmt.Sprintf("%s; in `%s`, %s", cmp.Or(row.fallback, "off"), name, d.fallback)
			}
		}
	}
	return rows
}

func (r *sharedFlag) takenBy() string {
	switch {
	case len(r.verbs) == len(solvingVerbs):
		return "All"
	case len(r.verbs) == len(solvingVerbs)-1 && !slices.Contains(r.verbs, "fit"):
		return "Imaging"
	}
	return "`" + strings.Join(r.verbs, "`, `") + "`"
}

// verbSection tabulates a verb's own flags, and only names those that it shares with the verbs that solve.
func verbSection(cmd *cobra.Command, shared []*sharedFlag) string {
	var table string
	var named []string
	for _, d := range documentFlags(cmd) {
		if slices.ContainsFunc(shared, func(r *sharedFlag) bool { return r.name == d.name && r.meaning == d.meaning }) {
			named = append(named, "`--"+d.name+"`")
		} else {
			table += tableRow(d.cells()...)
		}
	}
	if table == "" && named == nil {
		return ""
	}
	section := fmt.Sprintf("\n### %s\n\n| Flag | Meaning | Default |\n|---|---|---|\n%s", cmd.Name(), table)
	if named != nil {
		section += "\nIt also takes these, as above: " + strings.Join(named, ", ") + ".\n"
	}
	return section
}

func TestGeneratedFlagTable(t *testing.T) {
	var page strings.Builder
	page.WriteString(strings.ReplaceAll(flagTableOpening, "~", "`"))
	var headings []string
	tables, shared := map[string]string{}, shareFlags(t)
	for _, row := range shared {
		heading := cmp.Or(row.section, "Files and the blur")
		if tables[heading] == "" {
			headings = append(headings, heading)
		}
		tables[heading] += tableRow(append(row.cells(), row.takenBy())...)
	}
	for _, heading := range headings {
		fmt.Fprintf(&page, "\n### %s\n\n| Flag | Meaning | Default | Verbs |\n|---|---|---|---|\n%s", heading, tables[heading])
	}

	page.WriteString("\n## The other verbs\n")
	root, _ := newRoot(newConsole(io.Discard, io.Discard))
	for _, cmd := range root.Commands() {
		if cmd.GroupID != "" && !slices.Contains(solvingVerbs, cmd.Name()) {
			page.WriteString(verbSection(cmd, shared))
		}
	}
	apicheck.Generated(t, checkout+"/docs/reference/flags.md", page.String())
}
