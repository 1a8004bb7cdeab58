package computetest

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
)

// bothWays returns op x and op' y. It checks that the calls overwrite what their destinations held,
// keep their sources, and neither allocate, transfer nor wait.
func bothWays(f *Fixture, op compute.Operator, x, y []float64) (forward, adjoint []float64) {
	f.Helper()
	onX, onY := f.Buffer(op.Domain(), x), f.Buffer(op.Range(), y)
	onForward, onAdjoint := f.Buffer(op.Range(), y), f.Buffer(op.Domain(), x)
	before := f.Backend.Stats()
	op.Apply(onForward, onX)
	op.Adjoint(onAdjoint, onY)
	after := f.Backend.Stats()
	before.Launches, before.BytesTouched = after.Launches, after.BytesTouched
	if before != after {
		f.Errorf("the operator did more than launch: the counters went from %+v to %+v", before, after)
	}
	f.AllNear("the source of Apply", f.Read(onX), x, 0)
	f.AllNear("the source of Adjoint", f.Read(onY), y, 0)
	return f.Read(onForward), f.Read(onAdjoint)
}

// checkRefusedPlan takes an operator that cannot exist: the backend has failed, and using it is harmless.
func checkRefusedPlan(f *Fixture, op compute.Operator, s compute.Shape) {
	if f.Backend.Err() == nil {
		f.Error("the plan was accepted")
	}
	op.Apply(f.Zeros(s), f.Zeros(s))
	op.Adjoint(f.Zeros(s), f.Zeros(s))
	op.Release()
	f.Backend.Reset()
}

// innerProduct is compensated, so that it can judge float64 sums.
func innerProduct(x, y []float64) float64 {
	return floats.SumCompensated(floats.MulTo(make([]float64, len(x)), x, y))
}
