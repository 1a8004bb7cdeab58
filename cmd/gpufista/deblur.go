package main

import "github.com/spf13/cobra"

func init() { addVerb(groupSolve, newDeblurCommand) }

func newDeblurCommand(c *console) *cobra.Command {
	return newImaging(c, &cobra.Command{
		Use:        "deblur IN... --psf PSF -o OUT",
		Short:      "Undo a blur whose PSF is known",
		SuggestFor: []string{"deconvolve", "sharpen"},
		Long: `Deblur finds, for the input z, the image x that minimises

  F(x) = data(Hx) + lambda * prior(x) + (ridge/2) |x|^2

where H convolves with the PSF, scaled to sum 1 and centred at index size/2.
`,
		Example: `  gpufista deblur soft.png --psf gaussian:1.5 -o sharp.png
  gpufista deblur stack.tif --psf beads.tif --noise poisson -o sharp.tif
  gpufista deblur stack.tif --psf beads.tif --solver rl --max-iter 30 -o classic.tif`,
	}, "deblurred", func(v *imaging) {
		v.addBlurFlags()
		must(v.cmd.MarkFlagRequired("psf"))
	})
}
