package estimate

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
)

// Choice is a lambda, and what the user should know about it.
type Choice struct {
	Lambda float64
	Noise  noise.Model
	// Notes say what was assumed.
	Notes, Warnings []string
}

// Lambda chooses spec.Lambda for a source, which holds counts if the data term is a Poisson one, and
// NaN where samples are to be inpainted.
// It leaves nothing on the backend. Once ctx is cancelled it returns ctx's error.
func Lambda(ctx context.Context, backend compute.Backend, src Source, spec engine.Spec) (Choice, error) {
	noise, err := MeasureNoise(ctx, src)
	if err != nil || spec.Prior == (engine.NoPrior{}) {
		return Choice{Noise: noise}, err
	}
	c, poisson := Choice{Noise: noise}, spec.Term().Counts
	if noise.Sigma == 0 {
		c.Lambda = firstGuess(src.Shape, spec, noise.Levels, unseen(noise.Levels, !spec.Direct()))
		c.Notes = append(c.Notes, whyNone(noise.Levels)+", so lambda is kept small")
		return c, nil
	}
	model := modelOf(noise, poisson)
	var bounded bool
	c.Lambda, bounded, err = leastRisk(ctx, backend, src, spec, model)
	if bounded && spec.Blurred() {
		c.Notes = append(c.Notes, "lambda is at the low end of its range, as when the PSF does not match the blur; "+
			"if the result rings, a sweep will show a better one")
	}
	return c, err
}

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
func firstGuess(shape volume.Shape, spec engine.Spec, l noise.Levels, sigma float64) float64 {
	noisiness := sigma / max(l.Contrast, sigma)
	lambda := 0.9 * sigma * math.Pow(noisiness, 0.28)
	if !spec.Direct() {
		lambda = 0.3 * sigma * math.Sqrt(noisiness)
	}
	switch prior := spec.Stated().Traits(); {
	case prior.Sparse:
		lambda *= 2
	case prior.JoinsComponents:
		lambda *= math.Sqrt(float64(shape.Components))
	}
	if spec.Term().Counts {
		// Near the data, each Poisson term is a squared error over the count.
		lambda /= cmp.Or(max(l.Mean, 0), 1)
	}
	return lambda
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
	inverse = search{pixels: 1 << 16, step: 1.7, mostDown: 3, tol: 3e-3, iterations: 300, probe: 0.5, correction: 0.88}
)

const (
	// mostUp bounds the steps above the first guess.
	mostUp = 8
	// negligibleRisk is a fall of the risk, over the noise's variance, that is not worth another step.
	negligibleRisk = 1e-5
)

// leastRisk returns the lambda of the least risk, and whether the lower bound stopped the search.
func leastRisk(ctx context.Context, backend compute.Backend, src Source, spec engine.Spec,
	noise noiseModel) (lambda float64, bounded bool, err error) {
	how := direct
	if !spec.Direct() {
		how = inverse
		how.pixels /= max(spec.Factor, 1)
	}
	guess := firstGuess(src.Shape, spec, noise.Levels, noise.Sigma)
	// The risk sees only the known samples, and the holes between them are better filled under less smoothing.
	correction := how.correction * math.Pow(noise.Density, 0.4)
	if spec.Blurred() {
		var share float64
		if spec.PSF, share = coreOf(spec.PSF); spec.PSF.Shape.Depth > 1 {
			// A deep PSF's margins make the sample many times dearer to solve.
			how.iterations /= 5
		}
		// TV lowers the peaks of small bright objects, at frequencies that the blur hides from the risk.
		correction *= share * math.Pow(min(max(noise.Kurtosis/4, 1), 25), -0.15)
	}
	spec.Lambda = guess
	s, err := takeSample(ctx, src, spec, how.pixels, noise.Sigma)
	if err != nil || floats.Sum(s.weight) == 0 {
		return guess, false, err
	}
	r, err := newRisk(backend, s, noise, how)
	if err != nil {
		return 0, false, err
	}
	defer r.release()
	best, err := descend(func(k int) (float64, error) { return r.at(ctx, guess*math.Pow(how.step, float64(k))) },
		-how.mostDown, mostUp, negligibleRisk*noise.Sigma*noise.Sigma)
	// Rounding hides the last digits of the arithmetic, so that backends and sample types mostly agree exactly.
	return correction * guess * math.Pow(how.step, math.Round(8*best)/8), best <= -float64(how.mostDown), err
}
