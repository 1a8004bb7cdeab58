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
	brief := solver.Settings{MaxIter: 10}
	_, best := finished(t, must(engine.New(host.New(), o, spec, solver.Settings{Tol: new(1e-4)})))
	_, plain := finished(t, must(engine.New(host.New(), o, spec, brief)))
	_, started := solveStack(t, brief)
	if with, without := started.Objective-best.Objective, plain.Objective-best.Objective; with < 0 || with > without/4 {
		t.Errorf("the objective is %v above the optimum with a coarse start, and %v without", with, without)
	}
}
