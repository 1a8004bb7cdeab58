package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/restore"
)

func init() { addVerb(groupSolve, newRestoreCommand) }

func newRestoreCommand(c *console) *cobra.Command {
	return withRestoreHelp(newImaging(c, &cobra.Command{
		Use:   "restore IN... -o OUT [--psf PSF]",
		Short: "Make the best picture, with every choice on auto",
		Long: `Restore removes noise and, given a PSF, undoes the blur. It finds flawed samples, measures the
noise, and picks the prior and its weight. Any flag overrides one choice. It prints what it chose, and
the denoise or deblur command that repeats the run.
`,
		Example: `  gpufista restore cells.tif -o clean.tif --preview look.png
  gpufista restore stack.tif --psf auto -o sharp.tif
  gpufista restore frame.fits --psf stars -o sharp.fits
  gpufista restore soft.jpg --psf gaussian:1.5 --strength 1.5 -o sharp.png`,
	}, "restored", func(v *imaging) {
		v.automatic, v.psf.options.Condition = true, true
		v.addBlurFlags()
	}))
}

// choices lists what restore.Options.Automatic turned on, as the flags of denoise and deblur.
func (r *fileRun) choices(job *restore.Job) [][2]string {
	o := r.options
	prior := o.Prior
	if priors := slices.Compact(job.Priors()); len(priors) == 1 {
		prior = priors[0]
	}
	flags := [][2]string{{"noise", string(o.Noise)}, {"prior", string(prior)}}
	flags = append(flags, [2]string{"light", string(o.Light)})
	if prior != restore.NoPrior {
		flags = append(flags, [2]string{"lambda", formatLambda(job.Lambda())})
	}
	if r.cmd.Flags().Changed("psf") {
		flags = append(flags, [2]string{"margin", "auto"}, [2]string{"floor", "auto"})
	}
	if r.psf.specs.measured() {
		flags = append(flags, [2]string{"condition-psf", "true"})
	}
	return flags
}

// unrepeated are the flags that equivalent leaves out: they name side outputs, or led to a choice that it states.
var unrepeated = []string{"output", "format", "preview", "sweep", "report", "trace", "plot", "dry-run", "mask-out",
	"prior", "lambda", "strength", "mask"}

// equivalent is the denoise or deblur command that gives this run's result.
func (r *fileRun) equivalent(job *restore.Job) string {
	flags := r.cmd.Flags()
	line := []string{"gpufista", "denoise", r.item.input, "-o", r.item.output}
	if flags.Changed("psf") {
		line[1] = "deblur"
	}
	flags.Visit(func(f *pflag.Flag) {
		if !slices.Contains(unrepeated, f.Name) {
			line = append(line, spellFlag(f)...)
		}
	})
	for _, choice := range r.choices(job) {
		if name := choice[0]; !flags.Changed(name) || slices.Contains(unrepeated, name) {
			line = append(line, spellValue(flags.Lookup(name), choice[1])...)
		}
	}
	if r.flaws.mask != "" {
		line = append(line, "--mask", r.flaws.mask)
	}
	line = append(line, "--mask", string(r.options.Masking))
	for i, word := range line {
		line[i] = words.ForShell(word)
	}
	return strings.Join(line, " ")
}

// spellFlag returns a flag as it was given, each time that it was.
func spellFlag(f *pflag.Flag) (args []string) {
	values := []string{f.Value.String()}
	if repeated, is := f.Value.(interface{ GetSlice() []string }); is {
		values = repeated.GetSlice()
	}
	for _, value := range values {
		args = append(args, spellValue(f, value)...)
	}
	return args
}

func spellValue(f *pflag.Flag, value string) []string {
	if f.Value.Type() == "bool" {
		return []string{strings.TrimSuffix("--"+f.Name+"="+value, "=true")}
	}
	return []string{"--" + f.Name, value}
}
