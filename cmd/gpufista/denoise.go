package main

import "github.com/spf13/cobra"

func init() { addVerb(groupSolve, newDenoiseCommand) }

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
