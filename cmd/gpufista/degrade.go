package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

// degrading is the command line of the degrade verb.
type degrading struct {
	rewriting
	recipe        degrade.Recipe
	mask, maskOut string
	noise         restore.Noise
	boundary      restore.Boundary
	psf           psfFlags
}

func newDegradeCommand(c *console) *cobra.Command {
	d := &degrading{rewriting: rewriting{console: c}, noise: restore.Gaussian, boundary: restore.Reflect}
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
			d.input, d.recipe.Poisson = args[0], d.noise == restore.Poisson
			return d.run(cmd.Context())
		},
	}
	r := &d.recipe
	r.StripSamples = frames.StripSamples
	d.addFileFlags(cmd)
	section(cmd, "Blur and binning", func() {
		d.psf.addFlags(cmd)
		choiceFlag(cmd, &d.boundary, "boundary", "what the blur sees beyond the edge; extend repeats the edge sample",
			restore.Reflect, restore.Periodic, restore.Extend)
		countFlag(cmd, &r.Forward.Factor, "factor", "average blocks of this side")
	})
	section(cmd, "Noise", func() {
		choiceFlag(cmd, &d.noise, "noise", "the kind of noise", restore.Gaussian, restore.Poisson)
		numberFlag(cmd, &r.Sigma, "sigma", "the standard deviation of Gaussian noise")
		positiveFlag(cmd, &r.Gain, "gain", "the value of one count; more is noisier (default 1)")
		valueFlag(cmd, &r.Offset, "offset", "X", "the value of no counts", parseNumber)
		numberFlag(cmd, &r.Background, "background", "counts added to the mean")
		cmd.Flags().Uint64Var(&r.Seed, "seed", 0, "the seed `N` of the noise and of --missing")
	})
	section(cmd, "Missing samples", func() {
		pathFlag(cmd, &d.mask, "mask", "drop the samples at which this image is not 0")
		numberFlag(cmd, &r.Missing, "missing", "drop this share of the pixels, at random")
		pathFlag(cmd, &d.maskOut, "mask-out", "write the mask of what was dropped, for inpaint")
	})
	section(cmd, "Output", func() { d.encoding.addFlags(cmd) })
	return cmd
}

func (d *degrading) check() error {
	cmd, given := d.cmd, d.cmd.Flags().Changed
	noisy := d.recipe.Poisson || given("sigma")
	return cmp.Or(
		usageIf(d.recipe.Missing > 1, "--missing is a share between 0 and 1, not %v", d.recipe.Missing),
		usageIf(isJPEG(d.maskOut), "--mask-out needs a lossless format, not JPEG"),
		d.psf.check(cmd), checkPaths(append(d.psf.files(), d.input, d.mask), []string{d.output, d.maskOut}),
		refuseFlags(cmd, !d.recipe.Poisson, "needs --noise poisson", "gain", "offset", "background"),
		refuseFlags(cmd, !noisy, "gaussian needs --sigma", "noise"),
		refuseFlags(cmd, !noisy && !given("missing"), "needs something random: --sigma, --noise poisson or --missing", "seed"),
		refuseFlags(cmd, !given("missing") && !given("mask"), "needs --missing or --mask", "mask-out"),
	)
}

func (d *degrading) run(ctx context.Context) error {
	if err := d.check(); err != nil {
		return err
	}
	src, err := d.openInput(d.input, d.axes)
	if err != nil {
		return err
	}
	defer src.Close()
	if err := d.setForward(ctx, src.Describe()); err != nil {
		return err
	}
	if d.recipe.Mask, err = openCompanion("mask", d.mask, d.axes); err != nil {
		return err
	}
	if d.recipe.Mask != nil {
		defer d.recipe.Mask.Close()
	}
	return d.write("degraded", src, d.recipe.Result(src.Describe()), func(dst raster.Sink, n *altered) error {
		fill := func(dropped raster.Sink) (err error) {
			n.clipped, err = d.recipe.Run(ctx, dst, dropped, src)
			return err
		}
		if d.maskOut == "" {
			return fill(nil)
		}
		return createImage(d.maskOut, degrade.MaskOf(dst.Describe()), raster.WriteOptions{Software: software()}, fill)
	})
}

func (d *degrading) setForward(ctx context.Context, info raster.Info) error {
	forward := &d.recipe.Forward
	if q := forward.Factor; q > 1 {
		height, width := info.Length('Y'), info.Length('X')
		if min(height, width) < q {
			return fmt.Errorf("the image of shape %s is smaller than a block of %dx%d", frames.Describe(info), q, q)
		}
		if height%q != 0 || width%q != 0 {
			d.notef("the rows and columns that fill no block are left out: %d and %d", height%q, width%q)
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
	d.relay("", blur.Notes, blur.Warnings)
	forward.PSF, forward.Boundary = volume.Scalar(blur.Extent, blur.Data), engine.Boundaries[string(d.boundary)]
	return nil
}
