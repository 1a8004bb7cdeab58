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
	Pilot  Pilot
	Noise  noise.Model
	Misfit Misfit
	// Notes say what was assumed.
	Notes, Warnings []string
}

// Pilot is the first solution that a prior follows, if it follows one: the place of its prior among those that
// were proposed, and its lambda.
type Pilot struct {
	Index  int
	Lambda float64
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
	if src.Noise = &measured; src.Misfit == (Misfit{}) {
		if src.Misfit, err = MeasureMisfit(ctx, src, spec); err != nil {
			return choice, err
		}
	}
	c := newChooser(src, spec, measured)
	c.backend = backend
	if src.Misfit.Factor, err = c.reviewedMisfit(ctx); err != nil {
		return choice, err
	}
	c.allowFor(src.Misfit)
	choice.Misfit = src.Misfit
	if measured.Sigma == 0 {
		choice.Notes = append(choice.Notes, whyNone(measured.Levels)+", so lambda is kept small")
	}
	if src.Misfit.Notable() {
		choice.Notes = append(choice.Notes,
			fmt.Sprintf("the PSF does not match the blur exactly, so the image is treated as %.1f times as noisy", src.Misfit.Factor))
	}
	priors := make([]engine.Prior, len(candidates))
	for i, candidate := range candidates {
		priors[i] = c.calibrated(candidate)
	}
	index, best, err := c.best(ctx, priors)
	choice.Index, choice.Lambda, choice.Pilot = index, best.lambda, best.pilot
	return choice, err
}

// Calibrated returns a prior with the parameters that Choose gave it. It solves nothing.
func Calibrated(src Source, spec engine.Spec, pilot Pilot) engine.Prior {
	c := newChooser(src, spec, *src.Noise)
	return c.piloted(c.calibrated(spec.Stated()), pilot)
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
	// sample is nil until a search needs it.
	sample *sample
	// fits remembers the searches, since a pilot's prior may be a candidate too.
	fits map[string]fit
}

// fit is a prior at its best lambda.
type fit struct {
	lambda float64
	pilot  Pilot
	score
	// cutShort says that the risk still fell where the search ended. Two such risks compare poorly.
	cutShort bool
}

func newChooser(src Source, spec engine.Spec, measured noise.Model) *chooser {
	c := &chooser{src: src, spec: spec, noise: measured, fits: map[string]fit{}}
	c.allowFor(src.Misfit)
	return c
}

// allowFor sets the noise that the priors follow, given the PSF's error.
func (c *chooser) allowFor(misfit Misfit) {
	factor := max(misfit.Factor, 1)
	if c.sigma = factor * c.noise.Sigma; c.sigma == 0 {
		c.sigma = unseen(c.noise.Levels, !c.spec.Direct())
	}
	c.conditions = engine.Conditions{
		Sigma: c.sigma, Counts: c.spec.Term().Counts, Correlation: c.noise.Correlation,
		Noisiness: c.sigma / max(c.noise.Contrast, c.sigma), Shape: c.src.Shape, Direct: c.spec.Direct(), Holes: c.src.Holes,
		Inexact: misfit.Notable(),
	}
	if c.conditions.Counts {
		c.conditions.Sigma = factor * math.Sqrt(c.noise.Excess())
	}
}

func (c *chooser) calibrated(prior engine.Prior) engine.Prior {
	if own, able := prior.(engine.Calibrator); able {
		return own.Calibrated(c.conditions)
	}
	return prior
}

// best fits calibrated priors, and takes the one of the least risk. Where risks are close it keeps to the earlier one.
func (c *chooser) best(ctx context.Context, priors []engine.Prior) (index int, best fit, err error) {
	allCutShort := true
	for i, prior := range priors {
		found, err := c.fit(ctx, prior, len(priors) > 1)
		if err != nil {
			return 0, best, err
		}
		margin := preference.earlier
		if prior.Traits().Sparse || found.cutShort && best.cutShort {
			margin = preference.doubtful
		}
		if i == 0 || found.risk+found.unseen < best.risk+best.unseen-margin*best.size {
			index, best = i, found
		}
		allCutShort = allCutShort && found.cutShort
	}
	best.cutShort = allCutShort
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
	found, known := c.fits[key]
	if h, is := prior.(engine.Hessian); is && !known && Deep(c.src.Shape, c.spec) {
		found.lambda, err = stackLambda(ctx, c.src, c.spec, h, c.conditions.Sigma)
		known = found.lambda > 0 || err != nil
	}
	if !known {
		found, err = c.leastRisk(ctx, prior, compares)
	}
	found.pilot, found.cutShort = pilot, found.cutShort || first.cutShort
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
