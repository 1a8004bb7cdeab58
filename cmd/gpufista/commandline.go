package main

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/restore"
)

// unrecorded are the flags that have no bearing on a result, or that history replaces by the lambda they led to.
var unrecorded = []string{"output", "format", "preview", "sweep", "verify", "report", "trace", "plot", "quiet",
	"resume", "shard", "lambda", "strength", "mask-out"}

// history is the command line that an output records. It leaves out folders, which may be private.
func history(cmd *cobra.Command, lambda []float64, inputs ...string) string {
	line := append([]string{cmd.Name()}, inputs...)
	if lambda != nil {
		line = append(line, "--lambda", formatLambda(lambda))
	}
	line = append(line, givenFlags(cmd, unrecorded)...)
	for i, word := range line {
		if line[i] = withoutFolder(word); strings.ContainsAny(line[i], " \t\"'") {
			line[i] = strconv.Quote(line[i])
		}
	}
	return strings.Join(line, " ")
}

// withoutFolder keeps the user's folders out of the record of a path or a PSF's spec.
func withoutFolder(spec string) string {
	if path := psf.FileOf(spec); path != "" {
		return strings.Replace(spec, path, filepath.Base(path), 1)
	}
	return spec
}

// unrepeated are the flags that equivalent leaves out: they name side outputs, or led to a choice that it states.
var unrepeated = []string{"output", "format", "preview", "sweep", "report", "trace", "plot", "dry-run", "mask-out",
	"prior", "lambda", "strength", "mask"}

// equivalent is the denoise or deblur command that gives the result of this run of restore.
func (r *fileRun) equivalent(job *restore.Job) string {
	flags, o, verb := r.cmd.Flags(), r.options, "denoise"
	if r.psf.specs != nil {
		verb = "deblur"
	}
	line := append([]string{"gpufista", verb, r.item.input, "-o", r.item.output}, givenFlags(r.cmd, unrepeated)...)
	// state spells out a choice of restore.Options.Automatic, unless the line has the user's own.
	state := func(name, value string) {
		if !flags.Changed(name) || slices.Contains(unrepeated, name) {
			line = append(line, spell(flags.Lookup(name), value)...)
		}
	}
	if priors := slices.Compact(job.Priors()); len(priors) == 1 {
		o.Prior = priors[0]
	}
	state("noise", string(o.Noise))
	state("prior", string(o.Prior))
	state("light", string(o.Light))
	if o.Prior != restore.NoPrior {
		state("lambda", formatLambda(job.Lambda()))
	}
	if r.psf.specs != nil {
		state("margin", "auto")
		state("floor", "auto")
	}
	if r.psf.measured() {
		state("condition-psf", "true")
	}
	if r.flaws.mask != "" {
		state("mask", r.flaws.mask)
	}
	state("mask", string(o.Masking))
	for i, word := range line {
		line[i] = words.ForShell(word)
	}
	return strings.Join(line, " ")
}

// givenFlags spells the flags that the user gave, each as often as it was given, except for some.
func givenFlags(cmd *cobra.Command, except []string) (args []string) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		if slices.Contains(except, f.Name) {
			return
		}
		values := []string{f.Value.String()}
		if repeatable, ok := f.Value.(*funcValue); ok {
			values = repeatable.given
		}
		for _, value := range values {
			args = append(args, spell(f, value)...)
		}
	})
	return args
}

func spell(f *pflag.Flag, value string) []string {
	if f.Value.Type() == "bool" {
		return []string{strings.TrimSuffix("--"+f.Name+"="+value, "=true")}
	}
	return []string{"--" + f.Name, value}
}
