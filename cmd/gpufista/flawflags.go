package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

// flawFlags say which samples to doubt, and how far.
type flawFlags struct {
	// mask, variance and flat are files to read, and maskOut one to write.
	mask, variance, flat, maskOut string
}

func (f *flawFlags) addFlags(cmd *cobra.Command, o *restore.Options) {
	parsedFlag(cmd, "mask", "FILE|auto|none", "an image that is not 0 where samples are missing; "+
		"auto, alone or beside one, finds flawed samples", func(text string) error {
		if word := restore.Masking(strings.ToLower(text)); word == restore.AutoMask || word == restore.NoMask {
			o.Masking = word
			return nil
		}
		return nonEmpty(&f.mask)(text)
	})
	pathFlag(cmd, &f.maskOut, "mask-out", "write what was found: 1 saturated, 2 hot, 3 dead, 4 padding, 5 transparent")
	parsedFlag(cmd, "saturation", "X", "samples at or above X say only 'at least X'", func(text string) error {
		level, err := parseNumber(text)
		o.Saturation = &level
		return err
	})
	pathFlag(cmd, &f.variance, "variance", "the variance of each sample's noise")
	pathFlag(cmd, &f.flat, "flat", "each sample's sensitivity, which the result is freed of")
	choiceFlag(cmd, &o.Light, "light", "how the values encode light (default linear)", restore.Linear, restore.SRGB, restore.AutoLight)
}

func (f *flawFlags) check(o restore.Options) error {
	if f.maskOut != "" && o.Masking != restore.AutoMask && o.Saturation == nil {
		return usagef("--mask-out shows what --mask auto or --saturation finds, but neither is given")
	}
	if _, extension := splitName(strings.ToLower(f.maskOut)); extension == ".jpg" || extension == ".jpeg" {
		return usagef("--mask-out needs a format that keeps each value, such as .png or .tif")
	}
	return nil
}

func (f *flawFlags) inputs() []string { return []string{f.mask, f.variance, f.flat} }

// open adds the files to a problem, whose caller closes them.
func (f *flawFlags) open(p *restore.Problem, axes string) error {
	open := func(src *raster.Source, role, path string) (err error) {
		if path != "" {
			*src, err = openCompanion(role, path, axes)
		}
		return err
	}
	return cmp.Or(open(&p.Mask, "mask", f.mask), open(&p.Variance, "variance", f.variance), open(&p.Flat, "flat", f.flat))
}

// writeMask comes before the solve, so that a long one can be stopped if the mask is wrong.
func writeMask(ctx context.Context, job *restore.Job, path string) error {
	sink, err := raster.Create(path, job.MaskInfo(), raster.WriteOptions{})
	if err != nil {
		return err
	}
	defer sink.Abort() //nolint:errcheck // Another error is on its way, or the mask is committed.
	if err := job.WriteMask(ctx, sink); err != nil {
		return err
	}
	return sink.Commit()
}
