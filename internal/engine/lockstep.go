package engine

import (
	"cmp"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/solver"
)

// A step of the TV dual reaches one sample far. So the iteration of an image that no device holds can
// run a window at a time, step for step, if the caller stores each window's state between the passes.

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

// StateComponents counts the components of the state that Advance takes: the field as Dual returns it,
// the field of the step before, and the averaged image.
func StateComponents(shape compute.Shape) int { return 2*shape.Field().Components + shape.Components }

// Advance takes steps of the DualIteration from a state, and puts the new state in its place. Zeros
// are the state before the first step. The fields must be zero at the far edges.
func (m *Model) Advance(state Image, trials []step.Trial) error {
	d := m.problem.(*denoising)
	n, field := d.state.Current.Shape().Len(), d.units.ofField()
	current, previous, average := state.Data[:n], state.Data[n:2*n], state.Data[2*n:]
	d.send(d.state.Current, field, current)
	d.send(d.state.Previous, field, previous)
	d.send(d.state.Average, d.units, average)
	if len(trials) > 0 {
		if err := d.Advance(trials); err != nil {
			return err
		}
	}
	err := cmp.Or(d.Download(current, d.state.Current), d.Download(previous, d.state.Previous), d.Download(average, d.state.Average))
	field.restore(state.Data[:2*n], unbounded)
	d.units.restore(average, m.plan.spec.Lower())
	return err
}
