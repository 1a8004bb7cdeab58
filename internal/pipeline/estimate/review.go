package estimate

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
)

// The spectrum can mislead both ways: a PSF that is too wide passes for a finer scene, and a drawing for a wrong PSF.
// Objects on a dark, flat background allow a direct test. If the PSF is too wide, their edges are steeper than it
// can make them, unless the scene dips below that background.

// reviewMismatch returns the mismatch's factor, corrected by whether any scene above the background explains the data.
func (c *chooser) reviewMismatch(ctx context.Context) (float64, error) {
	factor := c.Mismatch.Factor
	if c.Mismatch.Certain || c.Mismatch.Starry || c.Noise.Sigma == 0 || !reviewable(c.spec) {
		return factor, nil
	}
	dark, err := c.Darkness(ctx, c.spec)
	if err != nil || !dark.Flat {
		return factor, err
	}
	crops, err := c.sharedCollage(ctx)
	if err != nil || floats.Sum(crops.importance) == 0 {
		return factor, err
	}
	c.allowFor(Mismatch{})
	free := crops.spec
	free.Prior = c.calibrated(engine.Hessian{})
	guess, _ := c.firstGuess(free.Prior)
	free.Lambda = mismatch.reviewLambda * guess
	floored := free
	floored.NonNegative, floored.Floor = true, dark.Level

	judge := newScorer(crops, c.Noise, inverse)
	withFloor, err := judge.unexplained(ctx, c.backend, floored)
	switch {
	case err != nil || withFloor < mismatch.explained:
		return 1, err
	case factor > 1 || withFloor < mismatch.unexplained:
		return factor, nil
	}
	// It may be the prior or the solve that falls short, and not the floor.
	without, err := judge.unexplained(ctx, c.backend, free)
	if withFloor > mismatch.unexplained*without {
		factor = mismatch.usual
	}
	return factor, err
}

// reviewable reports a blur within planes, under an objective that can take a constant floor.
func reviewable(spec engine.Spec) bool {
	return spec.Blurred() && spec.PSF.Shape.Depth == 1 && spec.Factor <= 1 &&
		spec.Ridge == 0 && !spec.LocalFloor && spec.Term().Shifts
}

// unexplained solves the collage under a model, and returns the residual's energy over the noise's.
func (s *scorer) unexplained(ctx context.Context, backend compute.Backend, spec engine.Spec) (float64, error) {
	model, err := engine.New(backend, s.Observation, spec, s.settings)
	if err != nil {
		return 0, err
	}
	defer model.Release()
	fitted, err := predict(ctx, model, spec.Lambda)
	if err != nil {
		return 0, err
	}
	return s.residualEnergy(fitted) / s.noiseEnergy, nil
}
