package estimate

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/solver"
)

// scorer measures predictions of a collage against its data and its noise.
type scorer struct {
	collage
	norm     norm
	settings solver.Settings
	// reference is the data as a prediction should match it.
	reference []float64
	// perturbed is the data plus a random probe of probeSize times the noise. probe holds that probe's coordinates.
	perturbed, probe []float64
	probeSize        float64
	// noiseEnergy is the squared norm that the noise has.
	noiseEnergy float64
}

func newScorer(c collage, measured *noise.Model, how search) *scorer {
	model := assumedNoise(*measured, c.spec.Term().Counts)
	s := &scorer{
		collage: c, norm: newNorm(c.Data.Shape, c.spec), settings: solver.Settings{Tol: &how.tol, MaxIter: how.iterations},
		reference: model.reference(&c), probeSize: how.probe,
	}
	probe := model.probe(&c, how.probe)
	s.perturbed = floats.AddTo(make([]float64, len(probe)), c.Data.Data, probe)
	s.probe = s.coordinates(probe)
	s.noiseEnergy = floats.Dot(s.probe, s.probe) / (how.probe * how.probe)
	return s
}

// coordinates weights values by their importance, in place, and returns their coordinates in the norm.
func (s *scorer) coordinates(values []float64) []float64 {
	for i, w := range s.importance {
		if values[i] *= w; w == 0 {
			values[i] = 0 // Even if it is missing.
		}
	}
	return s.norm.coordinates(values)
}

// residualEnergy overwrites the prediction.
func (s *scorer) residualEnergy(prediction []float64) float64 {
	floats.Sub(prediction, s.reference)
	residual := s.coordinates(prediction)
	return floats.Dot(residual, residual)
}

// risk estimates the mean squared error of the prediction Ax without knowing the truth (Stein, 1981).
// The residual understates that error by twice the covariance of the prediction with the noise, which
// a second solve, of the data plus a random probe, measures (Ramani, Blu and Unser, 2008).
type risk struct {
	*scorer
	// plain and probed stay on the backend, so that each lambda starts from the last one's answer.
	plain, probed *engine.Model
	// least is the lowest risk so far, and lastGain its lead over the one before.
	least    score
	lastGain float64
}

// score is a risk, less a constant that is the same for all priors.
type score struct {
	risk float64
	// scale is about the size of the true risk: the noise that the prior lets through, or else the part of the
	// residual that noise cannot explain.
	scale float64
	// lostNoise guesses at the noise that gets through at the frequencies which the norm cannot see.
	lostNoise float64
}

func newRisk(ctx context.Context, backend compute.Backend, s *scorer) (r *risk, err error) {
	r = &risk{scorer: s}
	if r.plain, err = s.model(ctx, backend, s.Observation); err != nil {
		return nil, err
	}
	perturbed := s.Observation
	perturbed.Data.Data = s.perturbed
	if r.probed, err = s.model(ctx, backend, perturbed); err != nil {
		r.plain.Release()
		return nil, err
	}
	return r, nil
}

// model starts as the image's own will, but that a stack's survey would cost more than the search.
func (s *scorer) model(ctx context.Context, backend compute.Backend, o engine.Observation) (*engine.Model, error) {
	if s.spec.PSF.Shape.Depth > 1 {
		return engine.New(backend, o, s.spec, s.settings)
	}
	return engine.NewStarted(ctx, backend, o, s.spec, s.settings)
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
	residual, samples := r.residualEnergy(plain), floats.Dot(r.importance, r.importance)
	covariance := floats.Dot(r.probe, r.coordinates(probed)) / (r.probeSize * r.probeSize * samples)
	now := score{
		risk:      residual/samples + 2*covariance,
		scale:     max(covariance, (residual-2*r.noiseEnergy)/samples),
		lostNoise: r.norm.lost * covariance,
	}
	if r.least == (score{}) || now.risk < r.least.risk {
		r.least, r.lastGain = now, r.least.risk-now.risk
	}
	return now.risk, nil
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
