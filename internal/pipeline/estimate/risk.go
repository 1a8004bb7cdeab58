package estimate

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// risk estimates the mean squared error of the prediction Ax without knowing the truth (Stein, 1981).
// The residual understates that error by twice the covariance of the prediction with the noise, which
// a second solve, of the data plus a random probe, measures (Ramani, Blu and Unser, 2008).
type risk struct {
	sample
	norm             norm
	probe, reference []float64
	probeSize        float64
	// noise is the probe's squared norm, had it the size of the noise.
	noise float64
	// plain and probed stay on the backend, so that each lambda starts from the last one's answer.
	plain, probed *engine.Model
	// least is the lowest risk so far, and lastGain its lead over the one before.
	least    score
	lastGain float64
}

// score is a risk, less a constant that is the same for all priors.
type score struct {
	risk float64
	// size is about that of the risk itself: the noise that the prior lets through, or else the part of the
	// residual that noise cannot explain.
	size float64
	// unseen guesses at the noise that gets through at the frequencies which a blur hides from the risk.
	unseen float64
}

func newRisk(backend compute.Backend, s sample, noise noiseModel, how search) (*risk, error) {
	r := &risk{sample: s, norm: newNorm(s.data.Shape, s.spec), reference: noise.reference(s)}
	r.probe, r.probeSize = noise.probe(s, how.probe), how.probe
	settings := solver.Settings{Tol: &how.tol, MaxIter: how.iterations}
	changed := volume.Image{Shape: s.data.Shape, Data: slices.Clone(s.data.Data)}
	floats.Add(changed.Data, r.probe)
	s.weighted(r.probe)
	r.noise, _ = r.norm.products(r.probe, r.probe, r.probe)
	r.noise /= how.probe * how.probe
	var err error
	if r.plain, err = engine.New(backend, s.observation(s.data), s.spec, settings); err != nil {
		return nil, err
	}
	if r.probed, err = engine.New(backend, s.observation(changed), s.spec, settings); err != nil {
		r.plain.Release()
		return nil, err
	}
	return r, nil
}

func (r *risk) release() {
	r.plain.Release()
	r.probed.Release()
}

// at returns the risk of a lambda, less a constant.
func (r *risk) at(ctx context.Context, lambda float64) (float64, error) {
	plain, err := predict(ctx, r.plain, lambda)
	if err != nil {
		return 0, err
	}
	probed, err := predict(ctx, r.probed, lambda)
	if err != nil {
		return 0, err
	}
	floats.Sub(probed, plain)
	floats.Sub(plain, r.reference)
	residual, response := r.norm.products(r.weighted(plain), r.probe, r.weighted(probed))
	samples := floats.Dot(r.weight, r.weight)
	variance := response / (r.probeSize * r.probeSize * samples)
	now := score{residual/samples + 2*variance, max(variance, (residual-2*r.noise)/samples), r.norm.hidden * variance}
	if r.least == (score{}) || now.risk < r.least.risk {
		r.least, r.lastGain = now, r.least.risk-now.risk
	}
	return now.risk, nil
}

// weighted multiplies values by the sample's weights, in place.
func (s *sample) weighted(values []float64) []float64 {
	for i, w := range s.weight {
		if values[i] *= w; w == 0 {
			values[i] = 0 // Even if it is missing.
		}
	}
	return values
}

func predict(ctx context.Context, m *engine.Model, lambda float64) ([]float64, error) {
	if err := m.SetLambda(lambda); err != nil {
		return nil, err
	}
	if _, err := m.Solve(ctx); err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	fitted, err := m.Fitted()
	return fitted.Data, err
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
