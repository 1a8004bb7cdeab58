package estimate

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
)

// In a spectrum, a PSF that is too wide can pass for a finer scene, and a drawing for a wrong PSF. But under
// such a PSF, objects on a dark ground end more steeply than it allows, unless the scene dips below that ground.

// reviewedMisfit returns the factor, once it is known whether any scene above the backdrop explains the data.
func (c *chooser) reviewedMisfit(ctx context.Context) (float64, error) {
	spec, factor := c.spec, c.src.Misfit.Factor
	if c.src.Misfit.Certain || c.src.Misfit.Starry || c.noise.Sigma == 0 || !spec.Blurred() || spec.PSF.Shape.Depth > 1 ||
		spec.Factor > 1 || spec.Ridge > 0 || spec.Fidelity != compute.Squares && spec.Fidelity != compute.KL || spec.LocalFloor {
		return factor, nil
	}
	dark, err := MeasureDarkness(ctx, c.src, spec)
	if err != nil || !dark.Backdrop {
		return factor, err
	}
	s, err := c.sampled(ctx, inverse)
	if err != nil || floats.Sum(s.weight) == 0 {
		return factor, err
	}
	exact := *c
	exact.allowFor(Misfit{})
	prior := exact.calibrated(engine.Hessian{})
	guess, _ := exact.firstGuess(prior)
	s.spec.Prior, s.spec.Lambda = prior, misfitting.slackLambda*guess
	above := s
	above.spec.NonNegative, above.spec.Floor = true, dark.Level
	bounded, err := c.unexplained(ctx, above)
	switch {
	case err != nil || bounded < misfitting.explained:
		return 1, err
	case factor > 1 || bounded < misfitting.unexplained:
		return factor, nil
	}
	// It may be the prior or the solve that falls short, and not the bound.
	free, err := c.unexplained(ctx, s)
	if bounded > misfitting.unexplained*free {
		factor = misfitting.usual
	}
	return factor, err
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
