package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

func init() { addVerb(groupImages, newDegradeCommand) }

// degrading is the command line of the degrade verb.
type degrading struct {
	recipe                      degrade.Recipe
	output, axes, mask, maskOut string
	noise                       restore.Noise
	boundary                    restore.Boundary
	psf                         psfFlags
	encoding                    encodingFlags
}

func newDegradeCommand(c *console) *cobra.Command {
	d := &degrading{noise: restore.Gaussian, boundary: restore.Reflect}
	cmd := &cobra.Command{
		Use:   "degrade IN -o OUT",
		Short: "Make a test: blur, bin, add seeded noise, drop samples",
		Long: `Degrade blurs an image by --psf, averages blocks of --factor, adds noise and drops samples, in
that order. Each step is optional, and the same seed gives the same result.

Poisson noise turns a value v into gain * count + offset, where the count has the mean
v/gain + background. --sigma then adds read noise. Dropped samples become 0.`,
		Example: `  gpufista degrade photo.png --sigma 20 -o noisy.png
  gpufista degrade cells.tif --psf gaussian:2 --noise poisson --gain 4 -o observed.tif
  gpufista degrade photo.png --missing 0.5 --mask-out mask.png -o holed.png`,
		Args: arguments(1, 1, "one image"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := d.check(cmd, args[0]); err != nil {
				return err
			}
			return d.run(cmd.Context(), c, args[0], history(cmd, args[0], nil))
		},
	}
	r := &d.recipe
	outputFlag(cmd, &d.output, "the `FILE` to write")
	addAxesFlag(cmd, &d.axes)
	section(cmd, "Blur and binning", func() {
		d.psf.addFlags(cmd)
		choiceFlag(cmd, &d.boundary, "boundary", "what the blur sees beyond the edge; extend repeats the edge sample",
			restore.Reflect, restore.Periodic, restore.Extend)
		countFlag(cmd, &r.Forward.Factor, "factor", "average blocks of this side")
	})
	section(cmd, "Noise", func() {
		choiceFlag(cmd, &d.noise, "noise", "the kind of noise", restore.Gaussian, restore.Poisson)
		numberFlag(cmd, "sigma", "the standard deviation of Gaussian noise", func(x float64) { r.Sigma = x })
		positiveFlag(cmd, &r.Gain, "gain", "the value of one count; more is noisier (default 1)")
		parsedFlag(cmd, "offset", "X", "the value of no counts", func(text string) (err error) {
			r.Offset, err = parseNumber(text)
			return err
		})
		numberFlag(cmd, "background", "counts added to the mean", func(x float64) { r.Background = x })
		cmd.Flags().Uint64Var(&r.Seed, "seed", 0, "the seed `N` of the noise and of --missing")
	})
	section(cmd, "Missing samples", func() {
		pathFlag(cmd, &d.mask, "mask", "drop the samples at which this image is not 0")
		numberFlag(cmd, "missing", "drop this share of the pixels, at random", func(x float64) { r.Missing = x })
		pathFlag(cmd, &d.maskOut, "mask-out", "write the mask of what was dropped, for inpaint")
	})
	section(cmd, "Output", func() { d.encoding.addFlags(cmd) })
	return cmd
}

func (d *degrading) check(cmd *cobra.Command, input string) error {
	r, given := &d.recipe, cmd.Flags().Changed
	r.Poisson = d.noise == restore.Poisson
	refusals := []error{d.psf.check(cmd), checkPaths(append(d.psf.specs.files(), input, d.mask), []string{d.output, d.maskOut})}
	if !r.Poisson {
		refusals = append(refusals, refuseFlags(cmd, "needs --noise poisson", "gain", "offset", "background"))
	}
	if !r.Poisson && !given("sigma") {
		refusals = append(refusals, refuseFlags(cmd, "gaussian needs --sigma", "noise"))
	}
	if !r.Poisson && !given("sigma") && !given("missing") {
		refusals = append(refusals, refuseFlags(cmd, "needs something random: --sigma, --noise poisson or --missing", "seed"))
	}
	if !given("missing") && !given("mask") {
		refusals = append(refusals, refuseFlags(cmd, "needs --missing or --mask", "mask-out"))
	}
	switch _, extension := splitName(strings.ToLower(d.maskOut)); {
	case r.Missing > 1:
		return usagef("--missing is a share between 0 and 1, not %v", r.Missing)
	case extension == ".jpg" || extension == ".jpeg":
		return usagef("--mask-out needs a lossless format, not JPEG")
	}
	return cmp.Or(refusals...)
}

func (d *degrading) run(ctx context.Context, c *console, input, line string) error {
	src, err := openImage(input, d.axes)
	if err != nil {
		return err
	}
	defer src.Close()
	c.relay(readingNotes(src.Describe()), nil)
	if err := d.setForward(ctx, c, src.Describe()); err != nil {
		return err
	}
	if d.mask != "" {
		if d.recipe.Mask, err = openCompanion("mask", d.mask, d.axes); err != nil {
			return err
		}
		defer d.recipe.Mask.Close()
	}
	info, options, err := d.encoding.plan(d.output, d.recipe.Result(src.Describe()))
	if err != nil {
		return err
	}
	if err := tellLosses(c, "", src, d.output, info); err != nil {
		return err
	}
	options.History = line
	clipped, err := d.write(ctx, src, info, options)
	if err != nil {
		return err
	}
	if clipped > 0 {
		c.warnf("%s clipped to the range of %v", words.Count(clipped, "sample was", "samples were"), info.Type)
	}
	c.notef("degraded %s to %s: %s, %v", input, d.output, frames.Describe(info), info.Type)
	return nil
}

func (d *degrading) setForward(ctx context.Context, c *console, info raster.Info) error {
	forward := &d.recipe.Forward
	if q := forward.Factor; q > 1 {
		height, width := info.Length('Y'), info.Length('X')
		if min(height, width) < q {
			return fmt.Errorf("the image of shape %s is smaller than a block of %dx%d", frames.Describe(info), q, q)
		}
		if height%q != 0 || width%q != 0 {
			c.notef("the rows and columns that fill no block are left out: %d and %d", height%q, width%q)
		}
	}
	blurs, err := d.psf.load(ctx, nil, info)
	if err != nil || blurs == nil {
		return err
	}
	if len(blurs) > 1 {
		return usagef("degrade takes one PSF for all channels; take them apart with 'gpufista convert --channel N'")
	}
	blur := blurs[0]
	c.relay(blur.Notes, blur.Warnings)
	forward.PSF = volume.Image{Shape: volume.Shape{Components: 1}.WithExtent(blur.Extent), Data: blur.Data}
	forward.Boundary = map[restore.Boundary]engine.Boundary{
		restore.Extend: engine.Extend, restore.Reflect: engine.Reflect, restore.Periodic: engine.Periodic,
	}[d.boundary]
	return nil
}

func (d *degrading) write(ctx context.Context, src raster.Source, info raster.Info, options raster.WriteOptions) (clipped int, err error) {
	dst, err := raster.Create(d.output, info, options)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, dst.Abort()) }()
	var dropped raster.Sink
	if d.maskOut != "" {
		if dropped, err = raster.Create(d.maskOut, degrade.MaskOf(info), raster.WriteOptions{Software: options.Software}); err != nil {
			return 0, err
		}
		defer func() { err = errors.Join(err, dropped.Abort()) }()
	}
	d.recipe.StripSamples = stripSamples
	if clipped, err = d.recipe.Run(ctx, dst, dropped, src); err != nil {
		return 0, err
	}
	if dropped != nil {
		if err := dropped.Commit(); err != nil {
			return 0, err
		}
	}
	return clipped, dst.Commit()
}
