package main

import "github.com/spf13/cobra"

func newDenoiseCommand(c *console) *cobra.Command {
	return newImaging(c, &cobra.Command{
		Use:   "denoise IN... -o OUT",
		Short: "Remove noise",
		Long: `Denoise finds, for the input z, the image x that minimises

  F(x) = data(x) + lambda * prior(x) + (ridge/2) |x|^2
`,
		Example: `  gpufista denoise noisy.png -o clean.png
  gpufista denoise stack.tif --noise poisson --gain auto -o clean.tif --preview look.png
  gpufista denoise night/*.fits --strength 1.5 -o clean/`,
	}, "denoised", func(*imaging) {})
}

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

// objective is the part of each imaging verb's help that all share.
const objective = `
  data(v)   gaussian    |v - z|^2 / 2
            poisson     sum of z log(z/(v+b)) + v + b - z, with x >= 0; b is --background
              wls       sum of (v - z + b)^2 / (2(z + b)), with x >= 0, under --fidelity
              kl-smooth as poisson, continued below v = 0 by a parabola, with no constraint
  prior(x)  tv          sum over pixels of the norm of the gradient
            hessian     sum over pixels of the rounded norm of the second differences
            adaptive    a quadratic in local cosine transforms, weighted by a first estimate
            wavelet     l1 norm of the orthonormal wavelet coefficients
            l1          l1 norm of x

Values are never rescaled, so lambda is in the units of the input (in counts with --gain, or
if --noise auto finds counts).
With several inputs, OUT is a folder.`
