package engine

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

func TestTheGapClosesWhereMostCountsAreZero(t *testing.T) {
	counts, random := volume.New(compute.Shape{Components: 1, Depth: 1, Height: 48, Width: 48}), rand.NewPCG(1, 2)
	for i := range counts.Data {
		level := 0.15
		if i/48 < 5 && i%48 < 5 {
			level = 20
		}
		counts.Data[i] = distuv.Poisson{Lambda: level, Src: random}.Rand()
	}
	m, err := New(host.New(), Observation{Data: counts}, Spec{Fidelity: compute.KL, Lambda: 2}, solver.Settings{Tol: new(1e-3), MaxIter: 500})
	if err != nil {
		t.Fatal(err)
	}
	defer m.Release()
	if got, err := m.Solve(t.Context()); err != nil || got.Status != solver.Converged {
		t.Errorf("%s after %d iterations at a gap of %.2g, with error %v", got.Status, got.Iterations, got.Gap, err)
	}
}
