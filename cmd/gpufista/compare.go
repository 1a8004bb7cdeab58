package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/report/quality"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

func newCompareCommand(c *console) *cobra.Command {
	var (
		axes      string
		dataRange float64
		asJSON    bool
	)
	cmd := &cobra.Command{
		Use:   "compare A B",
		Short: "Score two images: PSNR, SSIM and the largest difference",
		Long: `Compare prints the PSNR, the SSIM and the largest and RMS differences of two images of one
shape. Alpha, and samples that are NaN or infinite in either image, are left out.

PSNR and SSIM depend on the range of the values. By default it is the span of an 8- or 16-bit
type if either image has one, 1 for pictures scaled to [0, 1], and else A's maximum less its minimum.`,
		Example: "  gpufista compare truth.png restored.png",
		Args:    arguments(2, 2, "two images"),
		RunE: func(cmd *cobra.Command, args []string) error {
			s, err := compareFiles(cmd.Context(), args[0], args[1], axes, dataRange)
			if err != nil {
				return err
			}
			return s.print(c, asJSON)
		},
	}
	positiveFlag(cmd, &dataRange, "range", "the range of the values, for PSNR and SSIM")
	addAxesFlag(cmd, &axes)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, in which an infinite PSNR is null")
	return cmd
}

type scores struct {
	PSNR      restore.Float `json:"psnr"`
	SSIM      restore.Float `json:"ssim"`
	Largest   float64       `json:"max_difference"`
	RMS       restore.Float `json:"rms_difference"`
	Range     float64       `json:"range"`
	Skipped   int64         `json:"skipped_samples"`
	unmatched int64
}

func (s scores) print(c *console, asJSON bool) error {
	if s.unmatched > 0 {
		c.warnf("%s missing in one image only, and left out", words.Count(s.unmatched, "sample is", "samples are"))
	}
	if asJSON {
		return json.NewEncoder(c.stdout).Encode(s)
	}
	c.printf("PSNR                %.3f dB (range %.6g)\n", s.PSNR, s.Range)
	c.printf("SSIM                %.5f\n", s.SSIM)
	c.printf("largest difference  %.6g\n", s.Largest)
	c.printf("RMS difference      %.6g\n", s.RMS)
	return nil
}

func compareFiles(ctx context.Context, pathA, pathB, axes string, dataRange float64) (scores, error) {
	var p pair
	for i, path := range []string{pathA, pathB} {
		src, err := openImage(path, axes)
		if err != nil {
			return scores{}, err
		}
		defer src.Close()
		if p[i], err = frames.NewReader(src); err != nil {
			return scores{}, err
		}
	}
	if !p.align() {
		return scores{}, fmt.Errorf("%s has the shape %s, but %s has %s", pathA, frames.Describe(p[0].Info), pathB, frames.Describe(p[1].Info))
	}
	if dataRange == 0 {
		var err error
		if dataRange, err = p.usualRange(ctx); err != nil {
			return scores{}, err
		}
	}
	return p.score(ctx, dataRange)
}

// pair is two images that are read in step.
type pair [2]*frames.Reader

// align reports whether the images match. A bare array takes the other's axes.
func (p pair) align() bool {
	for i, r := range p {
		if other := p[1-i]; r.Info.AxesGuessed && !other.Info.AxesGuessed && slices.Equal(r.Info.Shape, other.Info.Shape) {
			r.Info.Axes, r.Info.Alpha, r.Shape = other.Info.Axes, other.Info.Alpha, other.Shape
		}
	}
	return p[0].Shape == p[1].Shape && slices.Equal(frames.Parts(p[0].Info), frames.Parts(p[1].Info))
}

// each visits the images in strips, each with up to overlap more rows than its own.
func (p pair) each(ctx context.Context, overlap int, visit func(a, b volume.Image, own volume.Box)) error {
	shape := p[0].Shape
	for _, part := range frames.Parts(p[0].Info) {
		for _, strip := range frames.Strips(shape, frames.StripSamples, overlap+1) {
			if err := ctx.Err(); err != nil {
				return err
			}
			own := strip
			strip.Max[1] = min(strip.Max[1]+overlap, shape.Height)
			a, err := p[0].Read(part, strip)
			if err != nil {
				return err
			}
			b, err := p[1].Read(part, strip)
			if err != nil {
				return err
			}
			visit(a, b, own)
		}
	}
	return nil
}

func (p pair) score(ctx context.Context, dataRange float64) (scores, error) {
	var d quality.Difference
	similarity := quality.NewSimilarity(p[0].Shape.Extent(), dataRange)
	err := p.each(ctx, similarity.Window[1]-1, func(a, b volume.Image, own volume.Box) {
		d.Add(a.Crop(own).Data, b.Crop(own).Data)
		similarity.Add(a, b)
	})
	if err == nil && d.Samples == 0 {
		err = fmt.Errorf("there is nothing to compare: all %d samples are NaN or infinite in one image or the other", d.Skipped)
	}
	return scores{
		PSNR: restore.Float(d.PSNR(dataRange)), SSIM: restore.Float(similarity.Mean()), Largest: d.Largest,
		RMS: restore.Float(d.RMS()), Range: dataRange, Skipped: d.Skipped, unmatched: d.Unmatched,
	}, err
}

func (p pair) usualRange(ctx context.Context) (float64, error) {
	for _, r := range p {
		switch r.Info.Type {
		case raster.Uint8, raster.Int8:
			return math.MaxUint8, nil
		case raster.Uint16, raster.Int16:
			return math.MaxUint16, nil
		}
	}
	first, second := volume.EmptyRange(), volume.EmptyRange()
	err := p.each(ctx, 0, func(a, b volume.Image, _ volume.Box) {
		first.Add(a.Data)
		second.Add(b.Data)
	})
	// Faint fluxes lie within [0, 1] too, but fill little of it.
	isPicture := func(r volume.Range) bool { return r.Least >= 0 && r.Most <= 1 && r.Most > 0.25 }
	if isPicture(first) || isPicture(second) || !(first.Most > first.Least) {
		return 1, err
	}
	return first.Most - first.Least, err
}
