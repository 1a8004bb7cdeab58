package engine_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/solver"
)

// A Bregman distance taken from two values of f would collapse the step long before this gap.
func TestBacktrackingKeepsItsStepInFloat32(t *testing.T) {
	c, least := namedCase("rof"), math.Inf(1)
	settings := solver.Settings{Method: solver.GFISTA, Tol: new(2e-6)}
	settings.Progress = func(it solver.Iteration) { least = min(least, 1/it.Lipschitz) }
	_, result := solved(t, rig.OpenCL(t), c.data, c.spec, settings)
	if result.Status != solver.Converged || least < 0.8/8 {
		t.Errorf("%s at a gap of %.2g, with steps down to %g", result.Status, result.Gap, least)
	}
}

// Tests on two rounded objectives would hold, or restart, at random once the error is near 1e-7.
func TestDecisionsOnTheObjectiveSurviveFloat32(t *testing.T) {
	b := rig.OpenCL(t)
	for _, name := range []string{"huber-rof", "inpaint-db4", "deblur-poisson"} {
		c := namedCase(name)
		for _, settings := range []solver.Settings{
			{Method: solver.GFISTA, Monotone: true}, {Method: solver.GFISTA, Restart: solver.FunctionRestart}, {Method: solver.FreeFISTA},
		} {
			settings.Tol = new(5e-6)
			x, result := solved(t, b, c.data, c.spec, settings)
			if miss := exactObjective(c.data, x, c.spec)/c.Objective - 1; result.Status != solver.Converged || miss > 5e-6 {
				t.Errorf("%s with %+v: %s at an error of %.2g", name, settings, result.Status, miss)
			}
		}
	}
}

func TestTheSameRunGivesTheSameBits(t *testing.T) {
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		data := withNoise(drawn(flat(150, 170), func(y, x int) float64 { return float64((x/30 + y/40) % 2) }), 0.1)
		for _, spec := range []engine.Spec{{Lambda: 0.1}, {Lambda: 0.02, PSF: gaussianPSF(1, 5)}} {
			settings := solver.Settings{Tol: new(1e-3)}
			first, one := solved(t, b, data, spec, settings)
			second, other := solved(t, b, data, spec, settings)
			if !slices.Equal(first.Data, second.Data) || one.Objective != other.Objective {
				t.Errorf("two runs differ: objectives %.17g and %.17g", one.Objective, other.Objective)
			}
		}
	})
}

func TestOffsetsAndExtremeScales(t *testing.T) {
	b := rig.OpenCL(t)
	for _, name := range []string{"rof", "deblur-tv", "poisson-kl", "poisson-wls"} {
		c := namedCase(name)
		for _, change := range []struct{ scale, offset float64 }{{1e-20, 0}, {1e20, 0}, {257, 0}, {1, 30000}} {
			spec, want := c.spec, c.Objective*change.scale
			switch {
			case spec.Fidelity == compute.Squares:
				spec.Lambda, want = spec.Lambda*change.scale, want*change.scale
			case change.offset != 0:
				continue
			default:
				spec.Background *= change.scale
			}
			t.Run(fmt.Sprint(name, change), func(t *testing.T) {
				data := mapped(c.data, func(v float64) float64 { return v*change.scale + change.offset })
				x, result := solved(t, b, data, spec, toTolerance(1e-5))
				if miss := exactObjective(data, x, spec)/want - 1; result.Status != solver.Converged || math.Abs(miss) > 1e-5 {
					t.Errorf("%s at an error of %.2g", result.Status, miss)
				}
			})
		}
	}
}

func TestEveryKindOfModelStallsAtFloat32sReach(t *testing.T) {
	b := rig.OpenCL(t)
	for _, name := range []string{"huber-rof", "poisson-kl", "inpaint-db4"} {
		c := namedCase(name)
		x, result := solved(t, b, c.data, c.spec, toTolerance(1e-12))
		if miss := exactObjective(c.data, x, c.spec)/c.Objective - 1; result.Status != solver.Stalled || miss > 2e-6 || result.Gap < miss {
			t.Errorf("%s: %s at an error of %.2g and a gap of %.2g", name, result.Status, miss, result.Gap)
		}
	}
}

// A first step this long leaves the domain of KL, or overflows the inner problem.
func TestWildStepsAreRejected(t *testing.T) {
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		c := namedCase("poisson-kl")
		for _, lipschitz := range []float64{1e-6, 1e-30} {
			x, result := solved(t, b, c.data, c.spec, solver.Settings{Method: solver.GFISTA, Lipschitz: lipschitz})
			if miss := exactObjective(c.data, x, c.spec)/c.Objective - 1; result.Status != solver.Converged || miss > 1e-4 {
				t.Errorf("from L0 = %g: %s at an error of %.2g", lipschitz, result.Status, miss)
			}
		}
	})
}

func TestFieldFaultConvergedImpliesTheGapOnAnOffset(t *testing.T) {
	data := withNoise(drawn(flat(24, 40), func(_, x int) float64 { return 30000 + 100*float64(x/20) }), 10)
	spec := engine.Spec{Lambda: 150}
	best, _ := solved(t, host.New(), data, spec, toTolerance(1e-8))
	x, result := solved(t, rig.OpenCL(t), data, spec, toTolerance(1e-4))
	miss := exactObjective(data, x, spec)/exactObjective(data, best, spec) - 1
	if result.Status != solver.Converged || result.Gap > 1e-4 || miss > result.Gap {
		t.Errorf("%s with a gap of %.3g and an error of %.3g", result.Status, result.Gap, miss)
	}
}

// Each side of a step that is w pixels wide moves lambda/w towards the other.
func TestFieldFaultAStepShrinksByTheClosedForm(t *testing.T) {
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		const width = 8
		side := func(_, x int) float64 { return float64(x / width) }
		for _, lambda := range []float64{0.5, 2, 6} {
			shift := min(lambda/width, 0.5)
			want := drawn(flat(5, 2*width), func(y, x int) float64 { return shift + (1-2*shift)*side(y, x) })
			got, _ := solved(t, b, drawn(want.Shape, side), engine.Spec{Lambda: lambda}, toTolerance(1e-5))
			if d := floats.Distance(got.Data, want.Data, math.Inf(1)); d > 1e-3 {
				t.Errorf("lambda %g: off by %g", lambda, d)
			}
		}
	})
}

func TestAHugeLambdaGivesTheMean(t *testing.T) {
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		for _, name := range []string{"rof", "rof-colour", "poisson-wls"} {
			c := namedCase(name)
			c.spec.Lambda = 1e9
			x, r := solved(t, b, c.data, c.spec, toTolerance(1e-5))
			if r.Status != solver.Converged || r.Iterations > 2000 {
				t.Errorf("%s: %s after %d iterations", name, r.Status, r.Iterations)
			}
			pixels := x.Shape.Pixels()
			for first := 0; first < len(x.Data); first += pixels {
				// Under WLS the level makes the sum of (x - z + b)/(z + b) zero.
				z, got := slices.Clone(c.data.Data[first:][:pixels]), x.Data[first:][:pixels]
				floats.AddConst(c.spec.Background, z)
				want := stat.Mean(z, nil)
				if c.spec.Fidelity == compute.WLS {
					want = stat.HarmonicMean(z, nil) - 2*c.spec.Background
				}
				if slices.Min(got) != slices.Max(got) || math.Abs(got[0]/want-1) > 1e-5 {
					t.Errorf("%s: from %g to %g, want %g", name, slices.Min(got), slices.Max(got), want)
				}
			}
		}
	})
}
