package main

import "github.com/spf13/cobra"

func init() { addVerb(groupSolve, newUpscaleCommand) }

func newUpscaleCommand(c *console) *cobra.Command {
	return newImaging(c, &cobra.Command{
		Use:   "upscale IN... --factor Q [--psf PSF] -o OUT",
		Short: "Recover an image on a finer grid",
		Long: `Upscale finds, for the input z, the image x with Q times the rows and columns that minimises

  F(x) = data(BHx) + lambda * prior(x) + (ridge/2) |x|^2

where H convolves with the PSF, if there is one, on the fine grid, and B averages blocks of QxQ.
`,
		Example: `  gpufista upscale small.png --factor 2 -o large.png
  gpufista upscale spots.tif --factor 4 --psf gaussian:4.4 --noise poisson --prior l1 -o points.tif`,
	}, "upscaled", func(v *imaging) {
		countFlag(v.cmd, &v.factor, "factor", "Q, how many times finer the result is along Y and X")
		v.addBlurFlags()
		must(v.cmd.MarkFlagRequired("factor"))
	})
}
