package engine

import (
	"cmp"
	"context"
	"errors"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/solver"
)

// Frozen returns the pilot of a prior that a model was solved with, and its levels.
func Frozen(p Prior) (pilot, levels []float64) {
	if a, is := p.(Adaptive); is {
		return a.pilot.Data, a.levels.Data
	}
	return nil, p.(Hessian).levels.Data
}

// SolvedPrior returns the prior with the weights that the model found.
func (m *Model) SolvedPrior(origin [3]int) (Prior, error) { return m.solvedPrior(origin) }

// Objective returns F(x). It needs the whole domain, so it refuses a model whose result is only a part of it.
func Objective(backend compute.Backend, o Observation, x Image, spec Spec) (float64, error) {
	if g := geometryOf(o.Data.Shape, spec); g.forward.Domain != g.view {
		return 0, errors.New("the objective depends on samples outside the field of view")
	}
	// The method only has to be one that works on the image itself, and needs no measured step.
	m, err := New(backend, o, spec, solver.Settings{Method: solver.SAGE, S1: new(0.0), NoProjection: true})
	if err != nil {
		return 0, err
	}
	defer m.Release()
	if err := cmp.Or(m.primal.prepare(context.Background()), m.SetStart(x)); err != nil {
		return 0, err
	}
	return m.units.objective(m.primal.atX.objective), nil
}
