package engine_test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

func readVector(name string) []float64 {
	return raster.Samples[float64](must(raster.Read(filepath.Join(casesFolder, name))))
}

// reaches requires a solve to converge under a ceiling, to within its tolerance of the optimum.
func reaches(t *testing.T, r solver.Result, optimum, tol float64, ceiling int) {
	t.Helper()
	miss := r.Objective/optimum - 1
	t.Logf("%s: %d iterations, error %.1e, gap %.1e, estimate %.1e", r.Method, r.Iterations, miss, r.Gap, r.Estimate)
	if r.Status != solver.Converged || miss > tol || miss < -1e-6 || r.Iterations > ceiling {
		t.Errorf("%s: %s after %d iterations, with a relative error of %.2g", r.Method, r.Status, r.Iterations, miss)
	}
}

func TestEverySolverFitsTheElasticNet(t *testing.T) {
	const optimum, tol = 22.277702922261295, 1e-5
	x, best := readImage("design.npy", false), readVector("elastic-net.optimum.npy")
	problem := engine.Regression{
		X: compute.Matrix{Rows: x.Shape.Height, Columns: x.Shape.Width, Data: x.Data}, Y: readVector("target.npy"), L1: 1.5, L2: 0.01,
	}
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		for method, ceiling := range map[solver.Method]int{
			solver.Auto: 300, solver.GFISTA: 750, solver.SAGE: 750, solver.FreeFISTA: 550, solver.FISTARestart: 750,
			solver.FISTA: 2200, solver.ISTA: 5000, solver.MTWIST: 330, solver.ProxCG: 450,
		} {
			m := must(engine.NewRegression(b, problem, solver.Settings{Method: method, Tol: new(tol)}))
			reaches(t, must(m.Solve(t.Context())), optimum, tol, ceiling)
			for i, w := range must(m.Result()).Data {
				if (w == 0) != (best[i] == 0) {
					t.Errorf("%s: coefficient %d is %g, and %g at the optimum", method, i, w, best[i])
				}
			}
			m.Release()
		}
	})
}

func TestTheLogisticCaseReachesItsOptimum(t *testing.T) {
	const optimum, tol = 9.614131700155706, 1e-5
	x := readImage("design.npy", false)
	problem := engine.Regression{
		X: compute.Matrix{Rows: x.Shape.Height, Columns: x.Shape.Width, Data: x.Data},
		Y: readVector("labels.npy"), Logistic: true, L1: 0.5, L2: 0.1,
	}
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		m := must(engine.NewRegression(b, problem, toTolerance(tol)))
		defer m.Release()
		reaches(t, must(m.Solve(t.Context())), optimum, tol, 235)
	})
}

func TestEverySolverDeblursWithWavelets(t *testing.T) {
	const tol = 1e-4
	c := namedCase("deblur-haar")
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		for method, ceiling := range map[solver.Method]int{
			solver.Auto: 650, solver.GFISTA: 650, solver.SAGE: 650, solver.FreeFISTA: 1200, solver.FISTARestart: 1700,
			solver.FISTA: 750, solver.ISTA: 12000, solver.MTWIST: 750, solver.ProxCG: 1100,
		} {
			x, r := solved(t, b, c.data, c.spec, solver.Settings{Method: method, Tol: new(tol)})
			r.Objective = exactObjective(c.data, x, c.spec)
			reaches(t, r, c.Objective, tol, ceiling)
		}
	})
}

func TestApproximateProxCGSolvesTotalVariation(t *testing.T) {
	const tol = 1e-4
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		for name, ceiling := range map[string]int{"rof": 40, "deblur-tv": 400} {
			c := namedCase(name)
			x, r := solved(t, b, c.data, c.spec, solver.Settings{Method: solver.ProxCG, Tol: new(tol)})
			r.Objective = exactObjective(c.data, x, c.spec)
			reaches(t, r, c.Objective, tol, ceiling)
		}
	})
}

func TestAToleranceBeyondFloat32Stalls(t *testing.T) {
	for name, ceiling := range map[string]int{"huber-rof": 600, "deblur-haar": 4000, "deblur-tv": 2000} {
		c := namedCase(name)
		x, r := solved(t, rig.OpenCL(t), c.data, c.spec, toTolerance(1e-12))
		miss := exactObjective(c.data, x, c.spec)/c.Objective - 1
		if r.Status != solver.Stalled || miss > 2e-6 || r.Iterations > ceiling {
			t.Errorf("%s: %s after %d iterations, with a relative error of %.2g", name, r.Status, r.Iterations, miss)
		}
	}
}

// The dual of TV is bounded, so its iterates never overflow.
func TestADivergentConstantStepIsAnError(t *testing.T) {
	for name, lipschitz := range map[string]float64{"rof": 3, "deblur-haar": 0.4, "deblur-tv": 0.01} {
		c := namedCase(name)
		m := must(engine.New(host.New(), engine.Observation{Data: c.data}, c.spec, solver.Settings{Method: solver.FISTA, Lipschitz: lipschitz}))
		if r, err := m.Solve(t.Context()); !errors.Is(err, solver.ErrDiverged) {
			t.Errorf("%s: %v, %s after %d iterations", name, err, r.Status, r.Iterations)
		}
		m.Release()
	}
}

// In the metric (71) weighted squares have a curvature of exactly 1, so that step is never rejected
// and a longer one always is.
func TestSAGEScalesWeightedSquaresByTheirCurvature(t *testing.T) {
	c := namedCase("poisson-wls")
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		for l0, trials := range map[float64]int{1.001: 5, 0.99: 6} {
			s := solver.Settings{Method: solver.SAGE, Backtracking: solver.Armijo, Lipschitz: l0, Tol: new(0.0), MaxIter: 5}
			if _, r := solved(t, b, c.data, c.spec, s); r.Trials != trials {
				t.Errorf("from L0 = %g: %d trials, ending at L = %g", l0, r.Trials, r.Lipschitz)
			}
		}
		x, r := solved(t, b, c.data, c.spec, solver.Settings{Method: solver.SAGE, Tol: new(1e-5)})
		r.Objective = exactObjective(c.data, x, c.spec)
		reaches(t, r, c.Objective, 1e-5, 30)
	})
}
