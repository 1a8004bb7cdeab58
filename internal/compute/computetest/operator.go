package computetest

import (
	"github.com/gpufista/gpufista/internal/compute"
)

// planned builds an operator, and checks that a dry run predicts its memory.
func planned[T any](f *fixture, build func(*compute.Arena, T) compute.Operator, description T) compute.Operator {
	f.Helper()
	dry, before := compute.Arena{Dry: true}, f.Backend.Stats()
	if build(&dry, description); f.Backend.Stats() != before {
		f.Errorf("a dry run took the counters from %+v to %+v", before, f.Backend.Stats())
	}
	op := build(&f.arena, description)
	if held := f.Backend.Stats().LiveBytes - before.LiveBytes; held != dry.Cost.Total {
		f.Errorf("the operator holds %d bytes, but its cost is %+v", held, dry.Cost)
	}
	return op
}

// bothWays returns op x and op' y, for an operator between two shapes. It checks that the calls overwrite what
// their destinations held, keep their sources, and neither allocate, transfer nor wait.
func bothWays(f *fixture, op compute.Operator, from, to compute.Shape, x, y []float64) (forward, adjoint []float64) {
	f.Helper()
	onX, onY := f.Buffer(from, x), f.Buffer(to, y)
	onForward, onAdjoint := f.Buffer(to, y), f.Buffer(from, x)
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

// checkRefused takes an operator that cannot work: the backend has failed, and using it is harmless.
func checkRefused(f *fixture, what string, op compute.Operator, s compute.Shape) {
	if f.Backend.Err() == nil {
		f.Errorf("%s was accepted", what)
	}
	op.Apply(f.Zeros(s), f.Zeros(s))
	op.Adjoint(f.Zeros(s), f.Zeros(s))
	f.Backend.Reset()
}
