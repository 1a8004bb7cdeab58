package engine

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/solver"
)

// A step of the TV dual reaches one sample far. So an image that no device holds can take the very
// steps of the whole one, a window at a time, if each window's state is put away and brought back.

// DualIteration returns the settings under which a model of complete data is solved by constant steps
// on its dual, and what the solver must know of it, whatever the data.
func DualIteration(l Layout, spec Spec) (solver.Settings, step.Constants) {
	tv := spec.Flux().tv
	lipschitz := tv.Lipschitz(l.Shape)
	known := step.Constants{Lipschitz: lipschitz, Guess: lipschitz, Certificate: step.TightGap, Dual: true, Epsilon: 0x1p-24}
	if !stepsVary(l, spec) {
		known.MuG = tv.Huber / spec.Lambda * (1 + spec.Ridge)
	}
	return fastestOnDual(solver.Settings{}), known
}

// StateComponents counts the channels of the state that Advance takes: the field as Dual returns it,
// the field of the step before, and the averaged image.
func StateComponents(shape compute.Shape) int { return 2*shape.Field().Components + shape.Components }

// Advance takes steps of the DualIteration from a state, and puts the new state in its place. Zeros
// are the state before the first step. The fields must be zero at the far edges.
func (m *Model) Advance(state Image, trials []step.Trial) error {
	d := m.problem.(denoising)
	n, field := d.state.Current.Shape().Len(), units{scale: 1 / d.units.lambda(1)}
	current, previous, average := state.Data[:n], state.Data[n:2*n], state.Data[2*n:]
	field.inverse().restore(state.Data[:2*n], false)
	d.units.inverse().restore(average, false)
	d.Upload(d.state.Current, current)
	d.Upload(d.state.Previous, previous)
	d.Upload(d.state.Average, average)
	if len(trials) > 0 {
		if err := d.Advance(trials); err != nil {
			return err
		}
	}
	_ = d.Download(current, d.state.Current) // The first failure sticks.
	_ = d.Download(previous, d.state.Previous)
	err := d.Download(average, d.state.Average)
	field.restore(state.Data[:2*n], false)
	d.units.restore(average, m.plan.spec.Constrained())
	return err
}

// inverse returns the units whose restore undoes that of u.
func (u units) inverse() units { return units{centre: -u.centre / u.scale, scale: 1 / u.scale} }

// Domain is Result with all that lies around the field of view, which begins at origin.
func (m *Model) Domain() (x Image, origin [3]int, err error) {
	x, err = m.space.read(m.problem.image())
	m.problem.scaling().restore(x.Data, m.plan.spec.Constrained())
	if err == nil && !m.sky.Empty() {
		floats.Add(x.Data, m.sky.Data)
	}
	return x, m.plan.geometry.origin, err
}
