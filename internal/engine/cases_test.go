package engine_test

import (
	"math"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/solver"
)

// ceilings are about half as many again as the outer and inner iterations that each case takes, so
// that lost acceleration fails.
var ceilings = map[string][2]int{
	"rof": {380, 0}, "rof-u16": {210, 0}, "rof-aniso": {190, 0}, "huber-rof": {60, 0}, "rof-colour": {110, 0}, "rof-volume": {200, 0},
	"poisson-smooth-kl": {50, 200}, "poisson-kl": {16, 800}, "poisson-kl-dim": {25, 4000}, "poisson-wls": {270, 0},
	"deblur-tv": {180, 2000}, "deblur-tv-periodic": {180, 2000}, "deblur-haar": {1300, 0},
	"deblur-poisson": {65, 1200}, "deblur-poisson-volume": {120, 800},
	"inpaint-db4": {220, 0}, "inpaint-tv": {30, 1000}, "upscale-poisson-l1": {850, 0},
}

func TestCases(t *testing.T) { rig.EachBackend(t, checkCases) }

func TestCasesInTheGPUShapeOnRusticl(t *testing.T) {
	t.Parallel()
	rig.Rusticl.Run(t, func(t *testing.T) { checkCases(t, rig.Open(t, driver.Options{Shape: driver.GPUShape})) })
}

func checkCases(t *testing.T, b compute.Backend) {
	const tol = 1e-5
	for _, c := range imageCases() {
		t.Run(c.Name, func(t *testing.T) {
			x, result := solved(t, b, c.data, c.spec, toTolerance(tol))
			objective := exactObjective(c.data, x, c.spec)
			miss := objective/c.Objective - 1
			t.Logf("%d iterations, %d inner: error %.1e, gap %.1e, estimate %.1e",
				result.Iterations, result.InnerIterations, miss, result.Gap, result.Estimate)
			if result.Status != solver.Converged || miss > tol || miss < -1e-8 {
				t.Errorf("%s with a relative error of %.2g", result.Status, miss)
			}
			if most := ceilings[c.Name]; result.Iterations > most[0] || result.InnerIterations > most[1] {
				t.Errorf("took %d iterations and %d inner ones, above the ceilings %v", result.Iterations, result.InnerIterations, most)
			}
			if c.Args[0] == "denoise" && !(result.Gap <= tol) {
				t.Errorf("denoising ended on a gap of %g", result.Gap)
			}
			if result.Gap < miss || result.LooseGap < miss || result.Estimate < miss {
				t.Errorf("the gap %.3g, loose gap %.3g or estimate %.3g is below the error %.3g",
					result.Gap, result.LooseGap, result.Estimate, miss)
			}
			if math.Abs(result.Objective/objective-1) > 1e-6 {
				t.Errorf("the objective is reported as %.9g and is %.9g", result.Objective, objective)
			}
		})
	}
}
