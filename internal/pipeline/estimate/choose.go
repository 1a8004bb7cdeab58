package estimate

import (
	"context"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
)

// Choice is a prior with its lambda.
type Choice struct {
	// Index is the prior's place among the candidates.
	Index  int
	Lambda float64
	Pilot  Pilot
	// Mismatch is the source's, once trial solves have reviewed it.
	Mismatch Mismatch
	// Notes tell the user what was assumed.
	Notes []string
}

// Pilot is the first solution that an [engine.Piloted] prior follows: the place of its prior among the pilots, and
// its lambda.
type Pilot struct {
	Index  int
	Lambda float64
}

// Choose finds each candidate's lambda, and takes the candidate of the least estimated risk. The source holds counts
// if the data term is a Poisson one, and NaN where samples are to be inpainted. It leaves nothing on the backend.
// Once ctx is cancelled it returns ctx's error.
func Choose(ctx context.Context, backend compute.Backend, src Source, spec engine.Spec, candidates ...engine.Prior) (Choice, error) {
	err := src.MeasureMismatch(ctx, spec)
	if err != nil {
		return Choice{}, err
	}
	c := &chooser{Source: src, backend: backend, spec: spec, fits: map[string]fit{}}
	if c.Mismatch.Factor, err = c.reviewMismatch(ctx); err != nil {
		return Choice{}, err
	}
	c.allowFor(c.Mismatch)
	priors := make([]engine.Prior, len(candidates))
	for i, candidate := range candidates {
		priors[i] = c.calibrated(candidate)
	}
	index, best, err := c.best(ctx, priors)
	return Choice{Index: index, Lambda: best.lambda, Pilot: best.pilot, Mismatch: c.Mismatch, Notes: c.notes()}, err
}

// Calibrated returns a prior with the parameters that Choose gave it. It solves nothing.
func Calibrated(src Source, spec engine.Spec, prior engine.Prior, pilot Pilot) engine.Prior {
	c := &chooser{Source: src, spec: spec}
	c.allowFor(src.Mismatch)
	return c.piloted(c.calibrated(prior), pilot)
}

// chooser tries priors on a collage of a source.
type chooser struct {
	Source
	backend compute.Backend
	spec    engine.Spec
	// sigma is the root mean square of the noise that lambda is set for. It is above 0.
	sigma      float64
	conditions engine.Conditions
	// collage is nil until a solve needs it.
	collage *collage
	// fits remembers the searches, since a pilot's prior may be a candidate too.
	fits map[string]fit
}

// fit is a prior at its best lambda.
type fit struct {
	lambda float64
	pilot  Pilot
	score
	// unfinished says that the risk still fell where the search ended. Two such risks compare poorly.
	unfinished bool
}

// allowFor sets the noise that the priors follow, given the PSF's error.
func (c *chooser) allowFor(m Mismatch) {
	factor := max(m.Factor, 1)
	if c.sigma = factor * c.Noise.Sigma; c.sigma == 0 {
		c.sigma = assumedSigma(c.Noise.Levels, !c.spec.Direct())
	}
	c.conditions = engine.Conditions{
		Sigma: c.sigma, Counts: c.spec.Term().Counts, Correlation: c.Noise.Correlation,
		Noisiness: c.sigma / max(c.Noise.Contrast, c.sigma), Shape: c.Shape, Direct: c.spec.Direct(), Holes: c.Holes,
		Inexact: m.Notable(), Starry: m.Starry,
	}
	if c.conditions.Counts {
		c.conditions.Sigma = factor * math.Sqrt(c.Noise.Excess())
	}
}

func (c *chooser) notes() (notes []string) {
	if c.Noise.Sigma == 0 {
		notes = append(notes, whyNoNoise(c.Noise.Levels)+", so lambda is kept small")
	}
	if c.Mismatch.Notable() {
		notes = append(notes,
			fmt.Sprintf("the PSF does not match the blur exactly, so the image is treated as %.1f times as noisy", c.Mismatch.Factor))
	}
	return notes
}

func (c *chooser) calibrated(prior engine.Prior) engine.Prior {
	if own, able := prior.(engine.Calibrator); able {
		return own.Calibrated(c.conditions)
	}
	return prior
}

// best fits calibrated priors, and takes the one of the least risk. Where risks are close it keeps to the earlier one.
func (c *chooser) best(ctx context.Context, priors []engine.Prior) (index int, best fit, err error) {
	allUnfinished := true
	for i, prior := range priors {
		found, err := c.fit(ctx, prior, len(priors) > 1)
		if err != nil {
			return 0, best, err
		}
		margin := preference.earlier
		if _, piloted := priors[index].(engine.Piloted); piloted && c.spec.Blurred() {
			margin = preference.piloted
		}
		if prior.Traits().Sparse || found.unfinished && best.unfinished {
			margin = preference.doubtful
		}
		if i == 0 || found.risk+found.lostNoise < best.risk+best.lostNoise-margin*best.scale {
			index, best = i, found
		}
		allUnfinished = allUnfinished && found.unfinished
	}
	best.unfinished = allUnfinished
	return index, best, nil
}

// fit finds the lambda of a calibrated prior, after its pilot. It finds the risk too, if that will be compared.
func (c *chooser) fit(ctx context.Context, prior engine.Prior, compares bool) (found fit, err error) {
	var pilot Pilot
	var first fit
	if pilots := c.pilots(prior); len(pilots) > 0 {
		if pilot.Index, first, err = c.best(ctx, pilots); err != nil {
			return found, err
		}
		pilot.Lambda = first.lambda
	}
	prior = c.piloted(prior, pilot)
	key := fmt.Sprintf("%T%v", prior, prior.Identity())
	found, done := c.fits[key]
	if spectral := SpectralPrior(c.Shape, c.spec, prior); spectral != nil && !done {
		found.lambda, err = c.spectralLambda(ctx, spectral)
		done = found.lambda > 0 || err != nil
	}
	if !done {
		found, err = c.leastRisk(ctx, prior, compares)
	}
	found.pilot, found.unfinished = pilot, found.unfinished || first.unfinished
	c.fits[key] = found
	return found, err
}

func (c *chooser) pilots(prior engine.Prior) []engine.Prior {
	if piloted, is := prior.(engine.Piloted); is {
		return piloted.Pilots(c.conditions)
	}
	return nil
}

func (c *chooser) piloted(prior engine.Prior, pilot Pilot) engine.Prior {
	if pilots := c.pilots(prior); pilot.Index >= 0 && pilot.Index < len(pilots) {
		return prior.(engine.Piloted).WithPilot(c.conditions, pilots[pilot.Index], pilot.Lambda)
	}
	return prior
}
