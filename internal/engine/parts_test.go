package engine_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/phantom"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

func blocks(s compute.Shape) volume.Image {
	return drawn(s, func(y, x int) float64 { return 4 + 30*float64((x/5+y/4)%2) })
}

// Every data term goes with every prior and operator. The reference takes another road: Euclidean
// steps in float64, for a fixed long run.
func TestPartsCombine(t *testing.T) {
	device, psf := rig.OpenCL(t), gaussianPSF(0.7, 3)
	terms := map[string]engine.Spec{
		"squares": {Lambda: 1, Ridge: 0.01}, "nonneg": {Lambda: 1, NonNegative: true},
		"kl":        {Fidelity: compute.KL, Lambda: 0.1},
		"kl-smooth": {Fidelity: compute.SmoothKL, Lambda: 0.1, Background: 2, Ridge: 1e-3},
		"wls":       {Fidelity: compute.WLS, Lambda: 0.1, Background: 0.5, Ridge: 1e-3},
	}
	priors := map[string]func(*engine.Spec){
		"huber": func(s *engine.Spec) { s.Prior = engine.TV{Huber: 0.5} },
		"haar":  func(s *engine.Spec) { s.Prior = engine.Wavelet{Family: "haar", Levels: 2} },
		"l1":    func(s *engine.Spec) { s.Prior = engine.L1{} },
	}
	operators := map[string]func(*engine.Spec, volume.Image){
		"identity": func(*engine.Spec, volume.Image) {},
		"holes": func(_ *engine.Spec, z volume.Image) {
			z.Data[11], z.Data[12], z.Data[40] = math.NaN(), math.Inf(1), math.Inf(-1)
		},
		"extend":  func(s *engine.Spec, _ volume.Image) { s.PSF = psf },
		"upscale": func(s *engine.Spec, _ volume.Image) { s.PSF, s.Boundary, s.Factor = psf, engine.Periodic, 2 },
	}
	for term, base := range terms {
		for prior, setPrior := range priors {
			for operator, setOperator := range operators {
				t.Run(fmt.Sprint(term, " ", prior, " ", operator), func(t *testing.T) {
					spec, data := base, counted(blocks(flat(7, 10)), 1)
					setPrior(&spec)
					setOperator(&spec, data)
					o := engine.Observation{Data: data}
					if term == "kl" {
						o.Background = withNoise(mapped(blocks(flat(7, 10)), math.Sqrt), 0.1)
					}
					_, got := solvedFrom(t, device, o, spec, toTolerance(1e-4))
					_, want := solvedFrom(t, host.New(), o, spec, solver.Settings{
						Method: solver.GFISTA, Restart: solver.GradientRestart, Tol: new(1e-7),
					})
					miss := (got.Objective - want.Objective) / math.Abs(want.Objective)
					if got.Status != solver.Converged || miss > 1e-4 || miss < -2e-6 || got.Gap < miss || got.LooseGap < miss {
						t.Errorf("%s at an error of %.2g, with gaps of %.2g and %.2g", got.Status, miss, got.Gap, got.LooseGap)
					}
				})
			}
		}
	}
}

// The setting is the phantom of Rebegoldi and Calatroni's Table 1, at half its size and in counts.
func TestTheMetricCutsTheIterationsThreefold(t *testing.T) {
	const n, peak = 128, 255
	b := rig.OpenCL(t)
	spec := engine.Spec{
		Fidelity: compute.KL, PSF: gaussianPSF(1.4, 11), Boundary: engine.Reflect, Background: 0.01 * peak, Lambda: 0.004, Ridge: 1e-4 / peak,
	}
	scene := mapped(volume.Image{Shape: flat(n, n), Data: phantom.SheppLogan(n)}, func(v float64) float64 { return peak * v })
	data := counted(must(engine.Observe(b, scene, spec)), spec.Background)
	_, best := solved(t, b, data, spec, toTolerance(2e-6))
	iterations := func(s1 float64) int {
		_, result := solved(t, b, data, spec, solver.Settings{
			Method: solver.SAGE, S1: &s1, Tol: new(1e-5),
			OnIteration: func(it solver.Iteration) bool { return it.Objective < best.Objective*(1+1e-4) },
		})
		return result.Iterations
	}
	plain, scaled := iterations(0), iterations(1e10)
	t.Logf("%d iterations without the metric, %d with it", plain, scaled)
	if plain < 3*scaled {
		t.Error("the metric saves less than two thirds of the iterations")
	}
}

func TestANewLambdaGivesTheAnswerOfANewModel(t *testing.T) {
	b := host.New()
	for _, name := range []string{"rof", "poisson-kl", "inpaint-db4"} {
		c := namedCase(name)
		other := c.spec
		other.Lambda *= 1.5
		m := must(engine.New(b, engine.Observation{Data: c.data}, other, toTolerance(1e-5)))
		must(m.Solve(t.Context()))
		if err := m.SetLambda(c.spec.Lambda); err != nil {
			t.Fatal(err)
		}
		if miss := must(m.Solve(t.Context())).Objective/c.Objective - 1; math.Abs(miss) > 1e-5 {
			t.Errorf("%s: the error is %.2g", name, miss)
		}
	}
}

func TestFieldFaultOddSizesEqualTheReference(t *testing.T) {
	device := rig.OpenCL(t)
	for _, s := range []compute.Shape{flat(1, 1), flat(1, 17), flat(17, 1), flat(33, 31), {Components: 1, Depth: 7, Height: 9, Width: 5}} {
		data := counted(blocks(s), 0)
		for _, spec := range []engine.Spec{{Lambda: 2}, {Lambda: 0.1, Fidelity: compute.KL, PSF: gaussianPSF(1, 4), Boundary: engine.Reflect}} {
			got, _ := solved(t, device, data, spec, toTolerance(1e-5))
			want, _ := solved(t, host.New(), data, spec, toTolerance(1e-5))
			if a, b := exactObjective(data, got, spec), exactObjective(data, want, spec); math.Abs(a-b) > 1e-5*b+1e-9 {
				t.Errorf("%v, data term %d: the objective is %.9g on the device and %.9g in Go", s, spec.Fidelity, a, b)
			}
		}
	}
}

func TestFlatImagesStayFlat(t *testing.T) {
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		for _, level := range []float64{0, 1e-38, 7.3} {
			data := drawn(flat(9, 12), func(int, int) float64 { return level })
			for _, spec := range []engine.Spec{
				{Lambda: 1}, {Lambda: 1, PSF: gaussianPSF(1, 5)},
				{Lambda: 0.1, Fidelity: compute.KL}, {Lambda: 0.1, Fidelity: compute.KL, PSF: gaussianPSF(1, 5)},
			} {
				x, result := solved(t, b, data, spec, solver.Settings{})
				if d := floats.Distance(x.Data, data.Data, math.Inf(1)); !(d <= 1e-5*level) || result.Status != solver.Converged {
					t.Errorf("level %g, data term %d, PSF %v: %s, off by %g", level, spec.Fidelity, spec.PSF.Shape, result.Status, d)
				}
			}
		}
	})
}

// A constant step that is known to be safe must be so, and should not be much shorter than it could.
func TestFieldFaultTheLipschitzBoundHoldsAndIsTight(t *testing.T) {
	stack := compute.Shape{Components: 1, Depth: 12, Height: 14, Width: 16}
	skew := namedCase("deblur-tv").spec.PSF
	for name, spec := range map[string]engine.Spec{
		"TV in 3-D":      {Lambda: 1e6, Prior: engine.TV{AxisWeights: [3]float64{0.5, 1, 1}}},
		"a mirrored PSF": {Prior: engine.NoPrior{}, PSF: skew, Boundary: engine.Reflect},
	} {
		data := withNoise(volume.New(stack), 1)
		_, constant := solved(t, host.New(), data, spec, solver.Settings{Method: solver.FISTA, MaxIter: 1})
		// With too long a step, ISTA's error turns into the top eigenvector and then grows.
		grows := func(fraction float64) bool {
			m := must(engine.New(host.New(), engine.Observation{Data: data}, spec, solver.Settings{
				Method: solver.ISTA, Lipschitz: fraction * constant.Lipschitz / 2, Tol: new(0.0), MaxIter: 600,
			}))
			_, err := m.Solve(t.Context())
			return err != nil
		}
		if grows(1.01) || !grows(0.9) {
			t.Errorf("%s: L = %g is not within 10%% above the operator's norm", name, constant.Lipschitz)
		}
	}
}
