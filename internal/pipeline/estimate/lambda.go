package estimate

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
)

// assumedSigma stands in for noise that was not found. It is that of the rounding, or a trace of the contrast.
func assumedSigma(l noise.Levels, inverting bool) float64 {
	share := noise.Faintest
	switch {
	case inverting && l.TooFew():
		share = noiseless.fewSamples
	case inverting:
		share = noiseless.inverse
	}
	switch {
	case l.Distinct >= 32: // The few values of a drawing are its content, not its precision.
		return max(l.Step/math.Sqrt(12), share*l.Contrast)
	case l.Contrast > 0:
		return share * l.Contrast
	case l.Mean != 0:
		return 1e-6 * math.Abs(l.Mean)
	}
	return 1e-6
}

func whyNoNoise(l noise.Levels) string {
	switch {
	case l.Known == 0:
		return "no known sample was found"
	case l.Contrast == 0:
		return "the image is constant"
	case l.TooFew():
		return "the image is too small to measure its noise"
	}
	return "the image shows no noise"
}

func (c *chooser) search() search {
	if c.spec.Direct() {
		return direct
	}
	how := inverse
	how.pixels /= max(c.spec.Factor, 1)
	return how
}

// firstGuess is a lambda that is usually within a factor of three of the best. If it is final, a search would not pay.
func (c *chooser) firstGuess(prior engine.Prior) (lambda float64, final bool) {
	if own, able := prior.(engine.Calibrator); able {
		return own.Guess(c.conditions)
	}
	how := c.search()
	lambda = how.guess * c.sigma * math.Pow(c.conditions.Noisiness, how.guessPower)
	switch traits := prior.Traits(); {
	case traits.Sparse:
		lambda *= searching.sparseGuess
	case traits.JoinsComponents:
		lambda *= math.Sqrt(float64(c.Shape.Components))
	}
	if c.spec.Term().Counts {
		// Near the data, each Poisson term is a squared error over the count.
		lambda /= cmp.Or(max(c.Noise.Mean, 0), 1)
	}
	return lambda, false
}

// leastRisk searches for a prior's lambda. compares says that the risk is wanted even where lambda needs no search.
func (c *chooser) leastRisk(ctx context.Context, prior engine.Prior, compares bool) (fit, error) {
	guess, final := c.firstGuess(prior)
	// The risk would take what a wrong PSF cannot explain for detail, and ask for less smoothing.
	if c.Noise.Sigma == 0 || c.conditions.Inexact {
		return fit{lambda: guess}, nil
	}
	// The guess follows the contrast, which says nothing of a scene that is fainter than its noise. The spectrum does.
	if spectral, is := prior.(engine.Spectral); is && c.spec.Blurred() && c.spec.Factor <= 1 {
		lambda, err := c.spectralLambda(ctx, spectral)
		if err != nil {
			return fit{}, err
		}
		guess = max(guess, lambda)
		final = spectral.Stiffness(guess) > searching.stiffest
	}
	if final && !compares {
		return fit{lambda: guess}, nil
	}
	crops, err := c.sharedCollage(ctx)
	if err != nil {
		return fit{}, err
	}
	crops.spec.Prior, crops.spec.Lambda = prior, guess
	if floats.Sum(crops.importance) == 0 || crops.spec.Fits(crops.Data.Shape) != nil {
		return fit{lambda: guess}, nil
	}
	how := c.search()
	if crops.spec.PSF.Shape.Depth > 1 {
		how.iterations = searching.deepIterations
	}
	r, err := newRisk(ctx, c.backend, newScorer(crops, c.Noise, how))
	if err != nil {
		return fit{}, err
	}
	defer r.release()
	if final {
		_, err := r.at(ctx, guess)
		return fit{lambda: guess, score: r.least}, err
	}
	best, err := descend(func(k int) (float64, error) { return r.at(ctx, guess*math.Pow(how.step, float64(k))) },
		-how.mostDown, how.mostUp, searching.negligible*c.Noise.Sigma*c.Noise.Sigma)
	// Rounding hides the last digits of the arithmetic, so that backends and sample types mostly agree exactly.
	lambda := c.correction() * guess * math.Pow(how.step, math.Round(8*best)/8)
	unfinished := best == -float64(how.mostDown) && r.lastGain > searching.unfinished*r.least.scale
	return fit{lambda: lambda, score: r.least, unfinished: unfinished}, err
}

// correction is the ratio of the best lambda to that of the collage's least risk.
func (c *chooser) correction() float64 {
	correction := c.search().correction * math.Pow(c.Noise.Density, scoring.densityPower)
	if c.spec.Blurred() {
		peaks := min(max(c.Noise.Kurtosis/scoring.starKurtosis, 1), scoring.mostKurtosis)
		correction *= c.collage.psfShare * math.Pow(peaks, -scoring.kurtosisPower)
	}
	return correction
}

// sharedCollage returns the collage that all solves use. It is made once.
func (c *chooser) sharedCollage(ctx context.Context) (collage, error) {
	if c.collage == nil {
		made, err := newCollage(ctx, c.Source, c.spec, c.search().pixels)
		if err != nil {
			return made, err
		}
		c.collage = &made
	}
	return *c.collage, nil
}

// descend walks from step 0 in whole steps, within limits, while f falls by more than a negligible amount,
// and returns the vertex of the parabola through the lowest step and its neighbours.
func descend(f func(step int) (float64, error), lowest, highest int, negligible float64) (float64, error) {
	behind, err := f(0)
	if err != nil {
		return 0, err
	}
	here, err := f(1)
	if err != nil {
		return 0, err
	}
	at, direction := 1, 1
	if here > behind {
		at, direction, here, behind = 0, -1, behind, here
	}
	for lowest < at && at < highest {
		ahead, err := f(at + direction)
		if err != nil {
			return 0, err
		}
		if ahead > here {
			return float64(at) + float64(direction)*(behind-ahead)/(2*(behind+ahead-2*here)), nil
		}
		at += direction
		if behind-ahead < negligible {
			break
		}
		behind, here = here, ahead
	}
	return float64(at), nil
}
