package engine_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/solver"
)

// The Go backend computes every gradient afresh, so it judges the stored one. Runs stop short of the
// optimum, where any iteration would agree.
func TestRoundTripsFollowTheSameIterates(t *testing.T) {
	const rows, columns = 70, 150
	random := rand.New(rand.NewPCG(4, 4))
	normal := func(n int) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values
	}
	x := compute.Matrix{Rows: rows, Columns: columns, Data: normal(rows * columns)}
	problem := engine.Regression{X: x, Y: normal(rows), L1: 2, L2: 0.1}
	device := rig.OpenCL(t)
	for name, s := range map[string]solver.Settings{
		"auto":            {MaxIter: 20},
		"past a refresh":  {Method: solver.FISTA, MaxIter: 70},
		"with held steps": {Method: solver.GFISTA, Monotone: true, MaxIter: 60},
		"with restarts":   {Method: solver.FreeFISTA, MaxIter: 40},
	} {
		s.Tol = new(0.0)
		var weights [2][]float64
		for i, b := range []compute.Backend{host.New(), device} {
			m := must(engine.NewRegression(b, problem, s))
			must(m.Solve(t.Context()))
			weights[i] = must(m.Result()).Data
			m.Release()
		}
		if apart := floats.Distance(weights[0], weights[1], math.Inf(1)); !(apart < 1e-5) {
			t.Errorf("%s: the coefficients differ by %.2g", name, apart)
		}
	}
}
