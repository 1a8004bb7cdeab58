package engine_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// hazyStack counts the photons of a ball on a dim background.
func hazyStack() (engine.Observation, engine.Spec) {
	spec := engine.Spec{
		PSF: doubleCone(9, 13), Margin: &[3]int{1, 2, 2}, Surround: 20, Fidelity: compute.KL,
		Prior: engine.Hessian{Delta: 2, Counts: true}, Lambda: 0.01,
	}
	scene := volume.New(stackOf(6, 24, 26))
	for p := range scene.Box().Points() {
		z, y, x := 3*float64(p[0]-3), float64(p[1]-11), float64(p[2]-14)
		scene.Data[scene.Index(0, p)] = 20 + 900/(1+math.Exp(math.Sqrt(z*z+y*y+x*x)-6))
	}
	data, source := must(engine.Observe(host.New(), scene, spec)), rand.NewPCG(1, 2)
	for i, mean := range data.Data {
		data.Data[i] = distuv.Poisson{Lambda: mean, Src: source}.Rand()
	}
	return engine.Observation{Data: data}, spec
}

func solveStack(t *testing.T, settings solver.Settings) (volume.Image, solver.Result) {
	t.Helper()
	o, spec := hazyStack()
	return finished(t, must(engine.NewStarted(t.Context(), host.New(), o, spec, settings)))
}

func TestTheChangeIsThatOfTheResultInOneIteration(t *testing.T) {
	t.Parallel()
	const limit = 0.004
	last, result := solveStack(t, solver.Settings{Tol: new(0.0), Change: limit})
	if result.Status != solver.Converged || result.Change > limit {
		t.Fatalf("ended as %s with a change of %v", result.Status, result.Change)
	}
	before, cut := solveStack(t, solver.Settings{Tol: new(0.0), Change: limit, MaxIter: result.Iterations - 1})
	want := floats.Distance(last.Data, before.Data, 2) / math.Sqrt(float64(len(last.Data))) / stat.PopStdDev(last.Data, nil)
	if math.Abs(result.Change-want) > 1e-9 {
		t.Errorf("the change is given as %v, but the last two results differ by %v", result.Change, want)
	}
	if cut.Status != solver.MaxIter || cut.Change != 0 {
		t.Errorf("a solve that was cut short ended as %s with a change of %v", cut.Status, cut.Change)
	}
}

func TestATimidStepIsNotTakenForASettledView(t *testing.T) {
	t.Parallel()
	settings := solver.Settings{Tol: new(0.0), Change: 0.004, Lipschitz: 1e9, Backtracking: solver.Armijo, MaxIter: 24}
	if _, result := solveStack(t, settings); result.Status != solver.MaxIter {
		t.Errorf("ended as %s after %d iterations", result.Status, result.Iterations)
	}
}

func TestACoarseStartLiesNearerToTheOptimum(t *testing.T) {
	t.Parallel()
	o, spec := hazyStack()
	spec.Margin = nil
	brief := solver.Settings{MaxIter: 10}
	_, best := finished(t, must(engine.New(host.New(), o, spec, solver.Settings{Tol: new(1e-4)})))
	_, plain := finished(t, must(engine.New(host.New(), o, spec, brief)))
	_, started := finished(t, must(engine.NewStarted(t.Context(), host.New(), o, spec, brief)))
	if with, without := started.Objective-best.Objective, plain.Objective-best.Objective; with < 0 || with > without/4 {
		t.Errorf("the objective is %v above the optimum with a coarse start, and %v without", with, without)
	}
}

// brightAbove is a view of a dim ball, under a bright slab that begins three planes beyond it.
func brightAbove(spec engine.Spec) (data, truth volume.Image) {
	scene, view := volume.New(stackOf(22, 48, 48)), volume.BoxAt([3]int{8, 12, 12}, [3]int{6, 24, 24})
	for p := range scene.Box().Points() {
		z, y, x := 3*float64(p[0]-11), float64(p[1]-22), float64(p[2]-25)
		scene.Data[scene.Index(0, p)] = 20 + 300/(1+math.Exp(math.Sqrt(z*z+y*y+x*x)-6))
		if p[0] < 5 && p[2] > 20 {
			scene.Data[scene.Index(0, p)] = 1000
		}
	}
	return must(engine.Observe(host.New(), scene, spec)).Crop(view).Placed([3]int{}), scene.Crop(view)
}

func TestLightFromBeyondANarrowMarginIsFoundAsHaze(t *testing.T) {
	t.Parallel()
	for name, fidelity := range map[string]compute.Fidelity{"counts": compute.KL, "squares": compute.Squares} {
		spec := engine.Spec{
			PSF: doubleCone(17, 25), Margin: &[3]int{1, 4, 4}, Surround: 20, Fidelity: fidelity, NonNegative: true, Prior: engine.NoPrior{},
		}
		data, truth := brightAbove(spec)
		o, settings, b := engine.Observation{Data: data}, solver.Settings{MaxIter: 30}, host.New()
		m := must(engine.NewStarted(t.Context(), b, o, spec, settings))
		if got, want := b.Stats().PeakBytes, engine.Footprint(b, o.Layout(), spec, settings).Total; got > want {
			t.Errorf("%s: took %d bytes, but planned for %d", name, got, want)
		}
		must(m.Solve(t.Context()))
		fitted, seen := must(m.Fitted()), volume.New(data.Shape)
		x := must(m.ResultIn(nil, func(c int, p [3]int, row []float64) { copy(seen.Row(c, p, len(row)), row) }))
		m.Release()
		misfit := floats.Distance(fitted.Data, data.Data, 2) / floats.Norm(data.Data, 2)
		if misfit > 0.05 || !floats.Equal(seen.Data, fitted.Data) {
			t.Errorf("%s: the prediction misses the data by %v, or is not the one that a visitor sees", name, misfit)
		}
		blind, _ := finished(t, must(engine.New(b, o, spec, settings)))
		if with, without := floats.Distance(x.Data, truth.Data, 2), floats.Distance(blind.Data, truth.Data, 2); with > without/2 {
			t.Errorf("%s: the error is %v with the haze, and %v without", name, with, without)
		}
	}
}
