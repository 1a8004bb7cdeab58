package estimate

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
)

// unseen is a sigma too small to have been found: that of the rounding, or a trace of the contrast.
// Undoing a blur needs more than a trace, or it would not settle; and most where a few samples must
// explain all that the blur brings in from outside.
func unseen(l noise.Levels, inverting bool) float64 {
	share := noise.Faintest
	switch {
	case inverting && l.TooFew():
		share = 0.07
	case inverting:
		share = 0.004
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

func whyNone(l noise.Levels) string {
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

// firstGuess is a lambda that is usually within a factor of three of the best.
func (c *chooser) firstGuess(prior engine.Prior) (lambda float64, final bool) {
	if own, able := prior.(engine.Calibrator); able {
		return own.Guess(c.conditions)
	}
	lambda = 0.9 * c.sigma * math.Pow(c.conditions.Noisiness, 0.28)
	if !c.spec.Direct() {
		lambda = 0.3 * c.sigma * math.Sqrt(c.conditions.Noisiness)
	}
	switch traits := prior.Traits(); {
	case traits.Sparse:
		lambda *= 2
	case traits.JoinsComponents:
		lambda *= math.Sqrt(float64(c.src.Shape.Components))
	}
	if c.spec.Term().Counts {
		// Near the data, each Poisson term is a squared error over the count.
		lambda /= cmp.Or(max(c.noise.Mean, 0), 1)
	}
	return lambda, false
}

// search says how the risk is minimised.
type search struct {
	// pixels is the size of the sample, and step the ratio between the lambdas that are tried.
	pixels int
	step   float64
	// mostDown bounds the steps below the first guess. A PSF that is a little wrong would draw them on for ever.
	mostDown int
	// tol and iterations end each solve. The risk settles long before the objective does.
	tol        float64
	iterations int
	// probe is the size of the probe, in standard deviations of the noise. A smaller one needs more exact
	// solves, and a larger one no longer measures a derivative.
	probe float64
	// correction is the usual ratio of the best lambda to that of the least estimated risk.
	correction float64
}

var (
	direct  = search{pixels: 1 << 16, step: 1.3, mostDown: 8, tol: 2e-3, iterations: 100, probe: 0.1, correction: 0.96}
	inverse = search{pixels: 1 << 16, step: 1.7, mostDown: 2, tol: 3e-3, iterations: 100, probe: 0.5, correction: 0.88}
)

const (
	// mostUp bounds the steps above the first guess.
	mostUp = 8
	// negligibleRisk is a fall of the risk, over the noise's variance, that is not worth another step.
	negligibleRisk = 1e-5
)

// leastRisk searches for a prior's lambda.
func (c *chooser) leastRisk(ctx context.Context, prior engine.Prior, compares bool) (fit, error) {
	how, spec := direct, c.spec
	if !spec.Direct() {
		how = inverse
		how.pixels /= max(spec.Factor, 1)
	}
	guess, final := c.firstGuess(prior)
	// The risk would take what a wrong PSF cannot explain for detail, and ask for less smoothing.
	if c.noise.Sigma == 0 || c.conditions.Inexact || final && !compares {
		return fit{lambda: guess}, nil
	}
	// The risk sees only the known samples, and the holes between them are better filled under less smoothing.
	correction := how.correction * math.Pow(c.noise.Density, 0.4)
	if spec.Blurred() {
		core, share := coreOf(spec.PSF)
		if core.Shape.Depth > 1 {
			// A deep PSF's margins make the sample many times dearer to solve.
			how.iterations = 60
		}
		// TV lowers the peaks of small bright objects, at frequencies that the blur hides from the risk.
		correction *= share * math.Pow(min(max(c.noise.Kurtosis/25, 1), 8), -0.4)
	}
	s, err := c.sampled(ctx, how)
	if err != nil {
		return fit{}, err
	}
	s.spec.Prior, s.spec.Lambda = prior, guess
	if floats.Sum(s.weight) == 0 || s.spec.Fits(s.data.Shape) != nil {
		return fit{lambda: guess}, nil
	}
	r, err := newRisk(c.backend, s, modelOf(c.noise, spec.Term().Counts), how)
	if err != nil {
		return fit{}, err
	}
	defer r.release()
	if final {
		_, err := r.at(ctx, guess)
		return fit{lambda: guess, score: r.least}, err
	}
	best, err := descend(func(k int) (float64, error) { return r.at(ctx, guess*math.Pow(how.step, float64(k))) },
		-how.mostDown, mostUp, negligibleRisk*c.noise.Sigma*c.noise.Sigma)
	// Rounding hides the last digits of the arithmetic, so that backends and sample types mostly agree exactly.
	lambda := correction * guess * math.Pow(how.step, math.Round(8*best)/8)
	cutShort := best == -float64(how.mostDown) && r.lastGain > preference.settled*r.least.size
	return fit{lambda: lambda, score: r.least, cutShort: cutShort}, err
}

// sampled returns the sample, which is taken once. Its PSF is only the core.
func (c *chooser) sampled(ctx context.Context, how search) (sample, error) {
	if c.sample == nil {
		spec := c.spec
		if spec.Blurred() {
			spec.PSF, _ = coreOf(spec.PSF)
		}
		s, err := takeSample(ctx, c.src, spec, how.pixels, c.noise.Sigma)
		if err != nil {
			return s, err
		}
		c.sample = &s
	}
	return *c.sample, nil
}
