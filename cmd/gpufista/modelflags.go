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

func (f *modelFlags) addFlags(cmd *cobra.Command) {
	section(cmd, "Prior", func() { f.addPriorFlags(cmd) })
	section(cmd, "Noise", func() { f.addNoiseFlags(cmd) })
}

func (f *modelFlags) addPriorFlags(cmd *cobra.Command) {
	o := &f.options
	parsedFlag(cmd, "lambda", "auto|X", "the prior's weight, or X,X,... for each channel; more is smoother (default auto)",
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
	numberFlag(cmd, "huber", "make the tv or hessian prior quadratic below this, which spares gentle slopes", func(x float64) { o.Huber = x })
	spacingFlag(cmd, &o.Spacing, "the voxel's size, for the prior (default: the file's, else 1)")
	choiceFlag(cmd, &o.WaveletFamily, "wavelet", "the wavelet (default db4)", restore.Haar, restore.DB4)
	countFlag(cmd, &o.Levels, "levels", "the levels of the wavelet transform (default 3)")
	numberFlag(cmd, "ridge", "the weight of |x|^2/2", func(x float64) { o.Ridge = x })
	cmd.Flags().BoolVar(&o.NonNegative, "nonneg", false, "keep the result at or above 0")
}

func (f *modelFlags) addNoiseFlags(cmd *cobra.Command) {
	o := &f.options
	choiceFlag(cmd, &o.Noise, "noise", "the kind of noise; auto measures it (default gaussian)",
		restore.Gaussian, restore.Poisson, restore.AutoNoise)
	choiceFlag(cmd, &o.Fidelity, "fidelity", "the Poisson data term (default kl)", restore.KL, restore.SmoothKL, restore.WLS)
	parsedFlag(cmd, "background", "X|FILE", "the counts that Poisson data hold besides the image", func(text string) (err error) {
		o.Background, f.background = 0, ""
		if _, notNumber := strconv.ParseFloat(text, 64); notNumber != nil && text != "" {
			f.background = text
		} else {
			o.Background, err = parseNonNegative(text)
		}
		return err
	})
	parsedFlag(cmd, "gain", "auto|X", "counts are (value - offset)/gain", func(text string) (err error) {
		if o.Gain, o.AutoGain = 0, strings.EqualFold(text, "auto"); !o.AutoGain {
			o.Gain, err = parsePositive(text)
		}
		return err
	})
	parsedFlag(cmd, "offset", "X", "the value of no counts (default 0, or estimated with --gain auto)", func(text string) error {
		offset, err := parseNumber(text)
		o.Offset = &offset
		return err
	})
	numberFlag(cmd, "read-noise", "Gaussian noise on top of the counts, in counts; negative values are then data",
		func(x float64) { o.ReadNoise = &x })
}

func (f *modelFlags) stated() restore.Options {
	o := f.options
	o.Anisotropic = f.tv == "aniso"
	return o
}

// check refuses what the library cannot see: a flag that does not apply and was given its default.
func (f *modelFlags) check(cmd *cobra.Command) error {
	f.options = f.stated()
	o := &f.options
	noise, prior := o.Model()
	var refusals []error
	if noise == restore.Gaussian {
		refusals = append(refusals, refuseFlags(cmd, "needs --noise poisson or auto", "background", "fidelity", "read-noise"))
	}
	if prior != restore.TV {
		refusals = append(refusals, refuseFlags(cmd, "needs --prior tv, but the prior is "+string(prior), "tv"))
	}
	if prior != restore.TV && prior != restore.Hessian {
		refusals = append(refusals, refuseFlags(cmd, "needs --prior tv or hessian, but the prior is "+string(prior), "huber"))
	}
	checked := *o
	if f.background != "" {
		checked.Background = 1 // It stands for the image, which is not open yet.
	}
	return cmp.Or(append(refusals, checked.Validate())...)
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
