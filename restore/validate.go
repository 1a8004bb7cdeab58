package restore

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/solver"
)

// refuse names a setting as the command line does.
func refuse(setting, format string, args ...any) error {
	return &solver.SettingError{Setting: setting, Reason: fmt.Sprintf(format, args...)}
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
	if word == "" || slices.Contains(choices, word) {
		return nil
	}
	return refuse(setting, "%q is not one of %q", word, choices)
}

func (o Options) checkRanges() error {
	if o.Offset != nil && !finite(*o.Offset) {
		return refuse("offset", "must be finite, not %v", *o.Offset)
	}
	if o.Saturation != nil && !finite(*o.Saturation) {
		return refuse("saturation", "must be finite, not %v", *o.Saturation)
	}
	if o.Levels > engine.MaxLevels {
		return refuse("levels", "must be at most %d, not %d", engine.MaxLevels, o.Levels)
	}
	return cmp.Or(
		notNegative("lambda", o.Lambda...), notNegative("strength", o.Strength), notNegative("ridge", o.Ridge),
		notNegative("background", o.Background), notNegative("gain", o.Gain), notNegative("huber", o.Huber),
		notNegative("spacing", o.Spacing[:]...), notNegative("levels", float64(o.Levels)),
		notNegative("read-noise", orZero(o.ReadNoise)),
	)
}

func notNegative(setting string, values ...float64) error {
	for _, value := range values {
		if !finite(value) || value < 0 {
			return refuse(setting, "must be finite and not negative, not %v", value)
		}
	}
	return nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// clash is an option that is set where it cannot apply.
type clash struct {
	found           bool
	setting, reason string
}

func firstClash(clashes ...clash) error {
	for _, c := range clashes {
		if c.found {
			return refuse(c.setting, "%s", c.reason)
		}
	}
	return nil
}

func (o Options) checkRichardsonLucy() error {
	if o.Solver.Method != solver.RichardsonLucy {
		return nil
	}
	const only = "the solver rl (Richardson-Lucy) "
	return firstClash(
		clash{o.Noise == Gaussian, "noise", only + "is for poisson noise"},
		clash{cmp.Or(o.Fidelity, KL) != KL, "fidelity", only + "minimises kl"},
		clash{o.Prior != NoPrior, "prior", only + "has no prior"},
		clash{o.weighted(), "lambda", only + "has no prior to weight; fewer iterations smooth more"},
		clash{o.Ridge != 0, "ridge", only + "has no ridge term"},
	)
}

// weighted reports whether a lambda other than 0 was given.
func (o Options) weighted() bool { return len(o.Lambda) > 0 && slices.Max(o.Lambda) > 0 }

func (o Options) checkNoise() error {
	const needsPoisson = "applies to poisson noise, but the noise is gaussian"
	gaussian := o.Noise == Gaussian
	return firstClash(
		clash{gaussian && o.Fidelity != "", "fidelity", needsPoisson},
		clash{gaussian && (o.Background != 0 || o.BackgroundImage != nil), "background", needsPoisson},
		clash{gaussian && o.AutoGain, "gain", "auto " + needsPoisson},
		clash{gaussian && o.ReadNoise != nil, "read-noise", needsPoisson},
		clash{o.Fidelity == SmoothKL && o.Background == 0 && o.BackgroundImage == nil && orZero(o.ReadNoise) == 0,
			"fidelity", "kl-smooth needs a background above 0"},
		clash{o.AutoGain && o.Gain != 0, "gain", "cannot be both given and estimated"},
		clash{o.Background != 0 && o.BackgroundImage != nil, "background", "cannot be both a number and an image"},
	)
}

func (o Options) checkPrior() error {
	needs := func(p Prior) string { return fmt.Sprintf("applies to the prior %s, but the prior is %s", p, o.Prior) }
	const unweighted = "has nothing to weight, since the prior is none"
	return firstClash(
		clash{o.Prior != TV && o.Anisotropic, "tv", needs(TV)},
		clash{o.Prior != TV && o.Prior != Hessian && o.Huber != 0, "huber", needs(TV + " or " + Hessian)},
		clash{!o.Prior.spaced() && o.Spacing != [3]float64{}, "spacing", needs(TV + " or " + Hessian)},
		clash{o.Prior != Wavelet && o.WaveletFamily != "", "wavelet", needs(Wavelet)},
		clash{o.Prior != Wavelet && o.Levels != 0, "levels", needs(Wavelet)},
		clash{o.Prior == NoPrior && o.weighted(), "lambda", unweighted},
		clash{o.Prior == NoPrior && o.Strength != 0, "strength", unweighted},
		clash{len(o.Lambda) > 0 && o.Strength != 0, "strength", "multiplies the automatic lambda, but lambda is given"},
	)
}
