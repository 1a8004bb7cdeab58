package models

import (
	"errors"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/solver"
)

// Objective returns F(x), by which tests judge a result from another backend or from tiles. It needs
// the whole domain, so it refuses the models whose result is only part of theirs: a blur under Extend,
// and wavelets on a padded size.
func Objective(backend compute.Backend, data, x Image, spec Spec) (float64, error) {
	if g := geometryOf(data.Shape, spec); g.forward.Domain != g.view {
		return 0, errors.New("the objective depends on samples outside the field of view")
	}
	// The method only has to be one that works on the image itself, and needs no measured step.
	m, err := New(backend, data, spec, solver.Settings{Method: solver.SAGE, S1: new(0.0), NoProjection: true})
	if err != nil {
		return 0, err
	}
	defer m.Release()
	if err := m.SetStart(x); err != nil {
		return 0, err
	}
	return m.primal.units.objective(m.primal.kept.objective), nil
}
