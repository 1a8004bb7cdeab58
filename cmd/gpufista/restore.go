package main

import (
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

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

// statedDefault matches the end of a flag's usage that names one word as its default.
var statedDefault = regexp.MustCompile(` \(default \w+\)$`)

// withRestoreHelp gives restore its short help, and corrects the defaults of the flags that it puts on auto.
func withRestoreHelp(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if strings.Contains(f.Value.Type(), "auto") || strings.Contains(f.Usage, "| auto") {
			f.Usage = statedDefault.ReplaceAllString(f.Usage, " (default auto)")
		}
	})
	setShortHelp(cmd, `Restore removes noise and, given a point spread function (PSF), undoes the blur.
It makes every choice from the image and prints it. A flag overrides one choice.`, [][2]string{
		{"-o, --output FILE", "the result, whose extension picks the format, or a folder"},
		{"--psf PSF", "a file, auto (the file's optics), stars, beads:FILE or a"},
		{"", "shape such as gaussian:1.5; see 'gpufista help psf'"},
		{"--strength X", "above 1 is smoother, and below 1 keeps more detail"},
		{"--axes LETTERS", "name the axes, such as TYX, if the file does not"},
		{"--preview FILE", "draw before, after and the residual, as .png"},
		{"--sweep FILE", "draw a crop at seven strengths, as .png"},
		{"--report FILE", "write what was done, and how well, as JSON"},
		{"--max-time D", "stop after this long, such as 90s or 5m"},
	})
	return cmd
}
