package engine

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// square draws each sample of a square image from its level, which is bright in one corner and else dim.
func square(dim, bright float64, draw func(level float64, random *rand.Rand) float64) Observation {
	const side = 64
	data, random := volume.New(compute.Shape{Components: 1, Depth: 1, Height: side, Width: side}), rand.New(rand.NewPCG(1, 2))
	for i := range data.Data {
		level := dim
		if i/side < 5 && i%side < 5 {
			level = bright
		}
		data.Data[i] = draw(level*(1+math.Sin(float64(i%side)/9)/2), random)
	}
	return Observation{Data: data}
}

func solvedTo(t *testing.T, o Observation, spec Spec, tol float64) solver.Result {
	m, err := New(host.New(), o, spec, solver.Settings{Tol: &tol, MaxIter: 500})
	if err != nil {
		t.Fatal(err)
	}
	defer m.Release()
	got, err := m.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func TestTheGapClosesWhereMostCountsAreZero(t *testing.T) {
	for _, c := range []struct{ dim, bright, lambda float64 }{{0.15, 20, 2}, {0.1, 1000, 2}, {0, 50, 3}, {0.01, 0.01, 4}} {
		counts := square(c.dim, c.bright, func(level float64, r *rand.Rand) float64 { return distuv.Poisson{Lambda: level, Src: r}.Rand() })
		got := solvedTo(t, counts, Spec{Fidelity: compute.KL, Lambda: c.lambda}, 1e-3)
		if !(got.Gap <= 1e-3) || got.Iterations > 100 {
			t.Errorf("%+v: %s after %d iterations at a gap of %.2g", c, got.Status, got.Iterations, got.Gap)
		}
	}
}

func TestInpaintingTakesFewInnerIterations(t *testing.T) {
	holed := square(0.5, 1, func(level float64, r *rand.Rand) float64 {
		if r.IntN(2) == 0 {
			return math.NaN()
		}
		return level + 0.05*r.NormFloat64()
	})
	got, exact := solvedTo(t, holed, Spec{Lambda: 0.05}, 3e-4), solvedTo(t, holed, Spec{Lambda: 0.05}, 1e-6)
	if wrong := got.Objective/exact.Objective - 1; wrong > 3e-4 || got.InnerIterations > 600 {
		t.Errorf("%d inner iterations leave an error of %.2g", got.InnerIterations, wrong)
	}
}
