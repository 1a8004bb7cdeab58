package restore

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// refuse names a setting as the command line does.
func refuse(setting, format string, args ...any) error {
	return &solver.SettingError{Setting: setting, Reason: fmt.Sprintf(format, args...)}
}

// refuseIf is refuse if a rule is broken, and else nil. A list of rules goes to [cmp.Or], which returns the first refusal.
func refuseIf(broken bool, setting, format string, args ...any) error {
	if broken {
		return refuse(setting, format, args...)
	}
	return nil
}

// Validate returns a [*solver.SettingError] for the first option that no image could make use of.
func (o Options) Validate() error {
	o = o.withModel()
	return cmp.Or(o.checkWords(), o.checkRanges(), o.checkRichardsonLucy(), o.checkNoise(), o.checkPrior(), o.checkMargin(),
		o.checkFloor(), o.Solver.Validate())
}

func (o Options) checkWords() error {
	return cmp.Or(
		oneOf("noise", o.Noise, Gaussian, Poisson, AutoNoise),
		oneOf("fidelity", o.Fidelity, KL, SmoothKL, WLS),
		oneOf("prior", o.Prior, TV, Hessian, Adaptive, AutoPrior, Wavelet, L1, NoPrior),
		oneOf("wavelet", o.WaveletFamily, Haar, DB4),
		oneOf("mask", o.Masking, NoMask, AutoMask),
		oneOf("light", o.Light, Linear, SRGB, AutoLight),
		oneOf("boundary", o.Boundary, Extend, Reflect, Periodic),
	)
}

func oneOf[T ~string](setting string, word T, choices ...T) error {
	return refuseIf(word != "" && !slices.Contains(choices, word), setting, "%q is not one of %q", word, choices)
}

func (o Options) checkRanges() error {
	return cmp.Or(
		refuseIf(!volume.Finite(orZero(o.Offset)), "offset", "must be finite, not %v", orZero(o.Offset)),
		refuseIf(!volume.Finite(orZero(o.Saturation)), "saturation", "must be finite, not %v", orZero(o.Saturation)),
		refuseIf(o.Levels > engine.MaxLevels, "levels", "must be at most %d, not %d", engine.MaxLevels, o.Levels),
		notNegative("lambda", o.Lambda...), notNegative("strength", o.Strength), notNegative("ridge", o.Ridge),
		notNegative("background", o.Background), notNegative("gain", o.Gain), notNegative("huber", o.Huber),
		notNegative("spacing", o.Spacing[:]...), notNegative("levels", float64(o.Levels)),
		notNegative("read-noise", orZero(o.ReadNoise)),
	)
}

func notNegative(setting string, values ...float64) error {
	for _, value := range values {
		if !volume.Finite(value) || value < 0 {
			return refuse(setting, "must be finite and not negative, not %v", value)
		}
	}
	return nil
}

func (o Options) checkRichardsonLucy() error {
	if o.Solver.Method != solver.RichardsonLucy {
		return nil
	}
	const only = "the solver rl (Richardson-Lucy) "
	return cmp.Or(
		refuseIf(o.Noise == Gaussian, "noise", only+"is for poisson noise"),
		refuseIf(cmp.Or(o.Fidelity, KL) != KL, "fidelity", only+"minimises kl"),
		refuseIf(o.Prior != NoPrior, "prior", only+"has no prior"),
		refuseIf(o.weighted(), "lambda", only+"has no prior to weight; fewer iterations smooth more"),
		refuseIf(o.Ridge != 0, "ridge", only+"has no ridge term"),
	)
}

// weighted reports whether a lambda other than 0 was given.
func (o Options) weighted() bool { return len(o.Lambda) > 0 && slices.Max(o.Lambda) > 0 }

func (o Options) checkNoise() error {
	const needsPoisson = "applies to poisson noise, but the noise is gaussian"
	gaussian := o.Noise == Gaussian
	return cmp.Or(
		refuseIf(gaussian && o.Fidelity != "", "fidelity", needsPoisson),
		refuseIf(gaussian && (o.Background != 0 || o.BackgroundImage != nil), "background", needsPoisson),
		refuseIf(gaussian && o.AutoGain, "gain", "auto "+needsPoisson),
		refuseIf(gaussian && o.ReadNoise != nil, "read-noise", needsPoisson),
		refuseIf(o.Fidelity == SmoothKL && o.Background == 0 && o.BackgroundImage == nil && orZero(o.ReadNoise) == 0,
			"fidelity", "kl-smooth needs a background above 0"),
		refuseIf(o.AutoGain && o.Gain != 0, "gain", "cannot be both given and estimated"),
		refuseIf(o.Background != 0 && o.BackgroundImage != nil, "background", "cannot be both a number and an image"),
	)
}

func (o Options) checkPrior() error {
	const needs = "applies to the prior %s, but the prior is %s"
	const unweighted = "has nothing to weight, since the prior is none"
	return cmp.Or(
		refuseIf(o.Prior != TV && o.Anisotropic, "tv", needs, TV, o.Prior),
		refuseIf(o.Prior != TV && o.Prior != Hessian && o.Huber != 0, "huber", needs, TV+" or "+Hessian, o.Prior),
		refuseIf(!o.Prior.spaced() && o.Spacing != [3]float64{}, "spacing", needs, TV+" or "+Hessian, o.Prior),
		refuseIf(o.Prior != Wavelet && o.WaveletFamily != "", "wavelet", needs, Wavelet, o.Prior),
		refuseIf(o.Prior != Wavelet && o.Levels != 0, "levels", needs, Wavelet, o.Prior),
		refuseIf(o.Prior == NoPrior && o.weighted(), "lambda", unweighted),
		refuseIf(o.Prior == NoPrior && o.Strength != 0, "strength", unweighted),
		refuseIf(len(o.Lambda) > 0 && o.Strength != 0, "strength", "multiplies the automatic lambda, but lambda is given"),
	)
}
