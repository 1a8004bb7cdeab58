package engine

import (
	"cmp"
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Objective returns F(x), by which tests judge a result from another backend or from tiles. It needs
// the whole domain, so it refuses the models whose result is only part of theirs: a blur under Extend,
// and wavelets on a padded size.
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
	if err := cmp.Or(m.primal.smooth.prepare(context.Background(), m.primal), m.SetStart(x)); err != nil {
		return 0, err
	}
	return m.primal.units.objective(m.primal.kept.objective), nil
}

// Misfit sums the data term over a folded observation, given Ax. It works on the host.
func (s Spec) Misfit(o Observation, fitted Image) float64 {
	var sums compute.DataSums
	h := host.New()
	data := compute.Data{
		Fidelity: s.Fidelity, Observed: h.View(o.Data), Weight: h.View(o.Weight), Background: s.Background, BackgroundImage: h.View(o.Background),
	}
	h.DataStep(nil, data, compute.Point{X: h.View(fitted)}, nil, &sums)
	return sums.Value
}

// Regularisation sums the weighted prior and the ridge over a box within x. It works on the host.
func (s Spec) Regularisation(x Image, over volume.Box) float64 {
	total := s.Lambda * s.Penalty().Value(x, over)
	if s.Ridge > 0 {
		for row := range x.Rows(over) {
			total += s.Ridge * floats.Dot(row, row) / 2
		}
	}
	return total
}
