package main

import "github.com/spf13/cobra"

func init() { addVerb(groupSolve, newInpaintCommand) }

func newInpaintCommand(c *console) *cobra.Command {
	return newImaging(c, &cobra.Command{
		Use:   "inpaint IN... --mask MASK -o OUT",
		Short: "Fill in missing samples",
		Long: `Inpaint finds, for the input z, the image x that minimises

  F(x) = data(Mx) + lambda * prior(x) + (ridge/2) |x|^2

where M keeps the samples at which the mask is 0.
`,
		Example: `  gpufista inpaint scratched.png --mask scratches.png -o mended.png
  gpufista inpaint frame.fits --mask bad-pixels.fits --prior wavelet -o filled.fits`,
	}, "inpainted", func(v *imaging) {
		must(v.cmd.MarkFlagRequired("mask"))
	})
}
