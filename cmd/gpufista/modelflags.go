package main

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/restore"
)

// modelFlags state the objective.
type modelFlags struct {
	options restore.Options
	// background is a file, if --background is not a number.
	background string
	tv         string
}

func (f *modelFlags) addPriorFlags(cmd *cobra.Command) {
	o := &f.options
	funcFlag(cmd, "lambda", "auto|X", "the prior's weight, or X,X,... for each channel; more is smoother (default auto)",
		func(text string) (err error) {
			if o.Lambda = nil; !strings.EqualFold(text, "auto") {
				o.Lambda, err = parseList(text, parseNonNegative)
			}
			return err
		})
	positiveFlag(cmd, &o.Strength, "strength", "multiply the automatic lambda by this")
	choiceFlag(cmd, &o.Prior, "prior", "what lambda weights; auto picks by estimated risk (default tv)",
		restore.TV, restore.Hessian, restore.Adaptive, restore.AutoPrior, restore.Wavelet, restore.L1, restore.NoPrior)
	choiceFlag(cmd, &f.tv, "tv", "the form of TV (default iso)", "iso", "aniso")
	numberFlag(cmd, &o.Huber, "huber", "make the tv or hessian prior quadratic below this, which spares gentle slopes")
	valueFlag(cmd, &o.Spacing, "spacing", "Z,Y,X", "the voxel's size, for the prior (default: the file's, else 1)", parseSpacing)
	choiceFlag(cmd, &o.WaveletFamily, "wavelet", "the wavelet (default db4)", restore.Haar, restore.DB4)
	countFlag(cmd, &o.Levels, "levels", "the levels of the wavelet transform (default 3)")
	numberFlag(cmd, &o.Ridge, "ridge", "the weight of |x|^2/2")
	cmd.Flags().BoolVar(&o.NonNegative, "nonneg", false, "keep the result at or above 0")
}

func (f *modelFlags) addNoiseFlags(cmd *cobra.Command) {
	o := &f.options
	choiceFlag(cmd, &o.Noise, "noise", "the kind of noise; auto measures it (default gaussian)",
		restore.Gaussian, restore.Poisson, restore.AutoNoise)
	choiceFlag(cmd, &o.Fidelity, "fidelity", "the Poisson data term (default kl)", restore.KL, restore.SmoothKL, restore.WLS)
	funcFlag(cmd, "background", "X|FILE", "the counts that Poisson data hold besides the image", func(text string) (err error) {
		o.Background, f.background = 0, ""
		if _, notNumber := strconv.ParseFloat(text, 64); notNumber != nil && text != "" {
			f.background = text
		} else {
			o.Background, err = parseNonNegative(text)
		}
		return err
	})
	funcFlag(cmd, "gain", "auto|X", "counts are (value - offset)/gain", func(text string) (err error) {
		if o.Gain, o.AutoGain = 0, strings.EqualFold(text, "auto"); !o.AutoGain {
			o.Gain, err = parsePositive(text)
		}
		return err
	})
	valueFlag(cmd, &o.Offset, "offset", "X", "the value of no counts (default 0, or estimated with --gain auto)", optional(parseNumber))
	valueFlag(cmd, &o.ReadNoise, "read-noise", "X", "Gaussian noise on top of the counts, in counts; negative values are then data",
		optional(parseNonNegative))
}

// check also refuses what the library cannot see: a flag that does not apply and was given its default.
func (f *modelFlags) check(cmd *cobra.Command) error {
	o := f.options
	if f.background != "" {
		o.Background = 1 // It stands for the image, which is not open yet.
	}
	noise, prior := o.Model()
	return cmp.Or(
		refuseFlags(cmd, noise == restore.Gaussian, "needs --noise poisson or auto", "background", "fidelity", "read-noise"),
		refuseFlags(cmd, prior != restore.TV, "needs --prior tv, but the prior is "+string(prior), "tv"),
		refuseFlags(cmd, prior != restore.TV && prior != restore.Hessian,
			"needs --prior tv or hessian, but the prior is "+string(prior), "huber"),
		o.Validate(),
	)
}
