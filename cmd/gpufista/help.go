package main

import (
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
