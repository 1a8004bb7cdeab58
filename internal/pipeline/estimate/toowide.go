package estimate

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
)

// In a spectrum, a PSF that is too wide can pass for a finer scene. But objects on a dark ground then end more
// steeply than the PSF allows, and only a scene that dips below that ground could explain them.

// tooWide reports that no scene above the backdrop explains the data.
func (c *chooser) tooWide(ctx context.Context) (bool, error) {
	spec := c.spec
	if c.src.Misfit.Notable() || c.src.Misfit.Starry || c.noise.Sigma == 0 || !spec.Blurred() || spec.PSF.Shape.Depth > 1 ||
		spec.Factor > 1 || spec.Ridge > 0 || spec.Fidelity != compute.Squares && spec.Fidelity != compute.KL || spec.LocalFloor {
		return false, nil
	}
	dark, err := MeasureDarkness(ctx, c.src, spec)
	if err != nil || !dark.Backdrop {
		return false, err
	}
	s, err := c.sampled(ctx, inverse)
	if err != nil || floats.Sum(s.weight) == 0 {
		return false, err
	}
	prior := c.calibrated(engine.Hessian{})
	guess, _ := c.firstGuess(prior)
	s.spec.Prior, s.spec.Lambda = prior, misfitting.slackLambda*guess
	above := s
	above.spec.NonNegative, above.spec.Floor = true, dark.Level
	bounded, err := c.unexplained(ctx, above)
	if err != nil || bounded < misfitting.unexplained {
		return false, err
	}
	// It may be the prior or the solve that falls short, and not the bound.
	free, err := c.unexplained(ctx, s)
	return bounded > misfitting.unexplained*free, err
}

// unexplained solves a sample, and returns its residual's energy over the noise's.
func (c *chooser) unexplained(ctx context.Context, s sample) (float64, error) {
	r, err := newRisk(c.backend, s, modelOf(c.noise, s.spec.Term().Counts), inverse)
	if err != nil {
		return 0, err
	}
	defer r.release()
	fitted, err := predict(ctx, r.plain, s.spec.Lambda)
	if err != nil {
		return 0, err
	}
	floats.Sub(fitted, r.reference)
	residual, _ := r.norm.products(r.weighted(fitted), r.probe, r.probe)
	return residual / r.noise, nil
}
