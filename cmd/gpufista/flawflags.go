package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/restore"
)

// flawFlags say which samples are missing or unreliable.
type flawFlags struct {
	// mask, variance and flat are files to read, and maskOut one to write.
	mask, variance, flat, maskOut string
}

func (f *flawFlags) addFlags(cmd *cobra.Command, o *restore.Options) {
	funcFlag(cmd, "mask", "FILE|auto|none", "an image that is not 0 where samples are missing; "+
		"auto, alone or beside one, finds flawed samples", func(text string) (err error) {
		if word := restore.Masking(strings.ToLower(text)); word == restore.AutoMask || word == restore.NoMask {
			o.Masking = word
			return nil
		}
		if f.mask != "" && f.mask != text {
			return fmt.Errorf("only one mask is read, and %s is given too", f.mask)
		}
		f.mask, err = parseText(text)
		return err
	})
	pathFlag(cmd, &f.maskOut, "mask-out", "write what was found: 1 saturated, 2 hot, 3 dead, 4 padding, 5 transparent")
	valueFlag(cmd, &o.Saturation, "saturation", "X", "samples at or above X say only 'at least X'", optional(parseNumber))
	pathFlag(cmd, &f.variance, "variance", "the variance of each sample's noise")
	pathFlag(cmd, &f.flat, "flat", "each sample's sensitivity, which the result is freed of")
	choiceFlag(cmd, &o.Light, "light", "how the values encode light (default linear)", restore.Linear, restore.SRGB, restore.AutoLight)
}

func (f *flawFlags) check(o restore.Options) error {
	return cmp.Or(
		usageIf(f.maskOut != "" && o.Masking != restore.AutoMask && o.Saturation == nil,
			"--mask-out shows what --mask auto or --saturation finds, but neither is given"),
		usageIf(f.maskOut != "" && (isJPEG(f.maskOut) || !isWritable(f.maskOut)),
			"--mask-out needs a format that keeps each value, such as .png or .tif"),
	)
}
