package models_test

import (
	"math"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/rig"
	"github.com/gpufista/gpufista/solver"
)

func TestCases(t *testing.T) { rig.EachBackend(t, checkCases) }

func checkCases(t *testing.T, b compute.Backend) {
	const tol = 1e-5
	for _, c := range imageCases() {
		t.Run(c.Name, func(t *testing.T) {
			x, result := solved(t, b, c.data, c.spec, toTolerance(tol))
			objective := exactObjective(c.data, x, c.spec)
			miss := objective/c.Objective - 1
			t.Logf("%-22s %-9s its %4d trials %4d inner %6d  error %.1e gap %.1e loose %.1e estimate %.1e",
				c.Name, result.Status, result.Iterations, result.Trials, result.InnerIterations, miss, result.Gap, result.LooseGap, result.Estimate)
			if result.Status != solver.Converged || miss > tol || miss < -1e-8 {
				t.Errorf("%s with a relative error of %.2g", result.Status, miss)
			}
			if result.Gap < miss || result.LooseGap < miss {
				t.Errorf("the gap %.3g or the loose gap %.3g is below the error %.3g", result.Gap, result.LooseGap, miss)
			}
			if math.Abs(result.Objective/objective-1) > 1e-6 {
				t.Errorf("the objective is reported as %.9g and is %.9g", result.Objective, objective)
			}
		})
	}
}
