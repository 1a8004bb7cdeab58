package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
)

// Choice is a prior with its lambda, and what the user should know about them.
type Choice struct {
	// Index is the prior's place among the candidates.
	Index  int
	Lambda float64
	// PilotLambda is 0 unless the prior follows a first solution.
	PilotLambda float64
	Noise       noise.Model
	// Notes say what was assumed.
	Notes, Warnings []string
}

// Lambda is Choose for the spec's own prior.
func Lambda(ctx context.Context, backend compute.Backend, src Source, spec engine.Spec) (Choice, error) {
	return Choose(ctx, backend, src, spec, spec.Stated())
}

// Choose finds each candidate's lambda, and takes the candidate of the least estimated risk. Where risks are close
// it keeps to the earlier one. The source holds counts if the data term is a Poisson one, and NaN where samples are
// to be inpainted. It leaves nothing on the backend. Once ctx is cancelled it returns ctx's error.
func Choose(ctx context.Context, backend compute.Backend, src Source, spec engine.Spec, candidates ...engine.Prior) (Choice, error) {
	measured, err := MeasureNoise(ctx, src)
	choice := Choice{Noise: measured}
	if err != nil || spec.Prior == (engine.NoPrior{}) {
		return choice, err
	}
	c := newChooser(src, spec, measured)
	c.backend, c.compares = backend, len(candidates) > 1
	if measured.Sigma == 0 {
		choice.Notes = append(choice.Notes, whyNone(measured.Levels)+", so lambda is kept small")
	}
	var best fit
	for i, candidate := range candidates {
		found, pilotLambda, err := c.fit(ctx, c.calibrated(candidate))
		if err != nil {
			return choice, err
		}
		if i == 0 || found.risk < best.risk-preference*best.variance {
			best, choice.Index, choice.Lambda, choice.PilotLambda = found, i, found.lambda, pilotLambda
		}
	}
	if best.floored && spec.Blurred() {
		choice.Notes = append(choice.Notes, "lambda is at the low end of its range, as when the PSF does not match the blur; "+
			"if the result rings, a sweep will show a better one")
	}
	return choice, nil
}

// preference is the share of the risk by which a later candidate must be better. It is about 0.3 dB.
const preference = 0.07

// Calibrated returns a prior with the parameters that Choose gave it. It solves nothing.
func Calibrated(src Source, spec engine.Spec, pilotLambda float64) engine.Prior {
	prior := newChooser(src, spec, *src.Noise).calibrated(spec.Stated())
	if piloted, is := prior.(engine.Piloted); is {
		return piloted.WithPilotLambda(pilotLambda)
	}
	return prior
}

// chooser tries priors on one sample of a source.
type chooser struct {
	backend compute.Backend
	src     Source
	spec    engine.Spec
	noise   noise.Model
	// sigma is the root mean square of the noise that lambda is set for. It is above 0.
	sigma      float64
	conditions engine.Conditions
	// compares says that the risks are needed, and not only the lambdas.
	compares bool
	// sample is nil until a search needs it.
	sample *sample
	// fits remembers the searches, since a pilot's prior may be a candidate too.
	fits map[string]fit
}

// fit is a prior at its best lambda.
type fit struct {
	prior  engine.Prior
	lambda float64
	score
}

func newChooser(src Source, spec engine.Spec, measured noise.Model) *chooser {
	c := &chooser{src: src, spec: spec, noise: measured, sigma: measured.Sigma, fits: map[string]fit{}}
	if c.sigma == 0 {
		c.sigma = unseen(measured.Levels, !spec.Direct())
	}
	c.conditions = engine.Conditions{
		Sigma: c.sigma, Counts: spec.Term().Counts, Correlation: measured.Correlation,
		Noisiness: c.sigma / max(measured.Contrast, c.sigma), Shape: src.Shape, Direct: spec.Direct(), Holes: src.Holes,
	}
	if c.conditions.Counts {
		c.conditions.Sigma = math.Sqrt(measured.Excess())
	}
	return c
}

func (c *chooser) calibrated(prior engine.Prior) engine.Prior {
	if own, able := prior.(engine.Calibrator); able {
		return own.Calibrated(c.conditions)
	}
	return prior
}

// fit finds the lambda of a calibrated prior, after that of its pilot.
func (c *chooser) fit(ctx context.Context, prior engine.Prior) (found fit, pilotLambda float64, err error) {
	if piloted, is := prior.(engine.Piloted); is && piloted.PilotPrior() != nil {
		pilot, _, err := c.fit(ctx, piloted.PilotPrior())
		if err != nil {
			return found, 0, err
		}
		prior, pilotLambda = piloted.WithPilotLambda(pilot.lambda), pilot.lambda
	}
	key := fmt.Sprintf("%T%v", prior, prior.Identity())
	found, known := c.fits[key]
	if h, is := prior.(engine.Hessian); is && !known && Deep(c.src.Shape, c.spec) {
		found.prior = prior
		found.lambda, err = stackLambda(ctx, c.src, c.spec, h, c.conditions.Sigma)
		known = found.lambda > 0 || err != nil
	}
	if !known {
		found, err = c.leastRisk(ctx, prior)
	}
	c.fits[key] = found
	return found, pilotLambda, err
}
