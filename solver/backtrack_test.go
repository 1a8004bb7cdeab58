package solver

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAWildFirstEstimateCostsLittle(t *testing.T) {
	k := paperProblem.build(1)
	usual := minimize(t, k.problem(), k.x0, Settings{}).Trials
	for _, l0 := range []float64{1e-200, 1e-12, 1e12, 1e40} {
		r := minimize(t, k.problem(), k.x0, Settings{Lipschitz: l0})
		if r.Status != Converged || k.relativeError(r.X) > 1e-8 || r.Trials > 4*usual {
			t.Errorf("L0 = %g: %s after %d trials against %d, error %g", l0, r.Status, r.Trials, usual, k.relativeError(r.X))
		}
	}
	states, _ := trace(t, k.problem(), k.x0, Settings{Lipschitz: 1e-12, Backtracking: Armijo}, 1)
	if it := states[0]; it.Trials > 20 || it.Lipschitz > k.l/defaultRho {
		t.Errorf("the first iteration took %d trials to reach L = %g", it.Trials, it.Lipschitz)
	}
}

func TestAChosenDeltaIsKeptHoweverShortTheStep(t *testing.T) {
	k := paperProblem.build(1)
	states, _ := trace(t, k.problem(), k.x0, Settings{Method: GFISTA, Lipschitz: 1e9, Delta: 0.9}, 20)
	for i, it := range states {
		if want := 1e9 * math.Pow(0.9, float64(i)); math.Abs(it.Lipschitz/want-1) > 1e-12 {
			t.Fatalf("L_%d is %g, not %g", i+1, it.Lipschitz, want)
		}
	}
}

func TestTheStepStaysFiniteWhereFIsFlat(t *testing.T) {
	// A linear f over x >= 0 has no curvature, and every step passes.
	p := someCounts.problem()
	p.Func, p.Grad = floats.Sum, func(grad, _ []float64) { copy(grad, slices.Repeat([]float64{1}, len(grad))) }
	_, r := trace(t, p, []float64{1e15, 3}, Settings{Method: ISTA, Backtracking: Adaptive, Delta: 0.01}, 2000)
	if r.Objective != 0 || r.Lipschitz < 1e-15 {
		t.Errorf("F = %g with L = %g", r.Objective, r.Lipschitz)
	}
}

// A constant of 1e9 in f leaves no digits in the difference of two of its values.
func TestNoClosedFormBregmanDistanceIsNeeded(t *testing.T) {
	k := paperProblem.build(2)
	for _, offset := range []float64{0, 1e9} {
		p := k.problem()
		p.Bregman, p.Func = nil, func(x []float64) float64 { return k.f(x) + offset }
		states, r := trace(t, p, k.x0, Settings{}, 3000)
		for _, it := range states {
			if it.Lipschitz > 2*k.l {
				t.Fatalf("offset %g: the step collapsed to 1/%g at iteration %d", offset, it.Lipschitz, it.Iterations)
			}
		}
		if d := floats.Distance(r.X, k.star, math.Inf(1)); d > 1e-11 {
			t.Errorf("offset %g: the minimiser is off by %g", offset, d)
		}
	}
}

func TestScaleDoesNotMatter(t *testing.T) {
	k := paperProblem.build(3)
	for _, scales := range [][2]float64{{1e-20, 1e-40}, {1e20, 1e40}, {1e20, 1e-20}, {1e-20, 1}} {
		unit, weight := scales[0], scales[1]
		inside := func(x []float64) []float64 { return combine(1/unit, x, 0, x) }
		p := Problem{
			Func: func(x []float64) float64 { return weight * (1 + k.bregman(inside(x), k.star)) },
			Grad: func(grad, x []float64) { floats.ScaleTo(grad, weight/unit, k.times(minus(inside(x), k.star))) },
		}
		r := minimize(t, p, make([]float64, len(k.star)), Settings{})
		if e := r.Objective/weight - 1; r.Status != Converged || e > 1e-8 || r.Trials > 700 {
			t.Errorf("x of %g and F of %g: %s after %d trials, with an error of %g", unit, weight, r.Status, r.Trials, e)
		}
	}
}

func TestOptimaOfZeroAndBelow(t *testing.T) {
	k := recipe{n: 8, l: 2, condition: 100}.build(4)
	for _, least := range []float64{0, -5} {
		p := k.problem()
		p.Func = func(x []float64) float64 { return k.bregman(x, k.star) + least }
		if r := minimize(t, p, k.x0, Settings{}); r.Status != Converged || r.Objective-least > max(-least*1e-8, 1e-20) {
			t.Errorf("F* = %g: %s at %g", least, r.Status, r.Objective)
		}
	}
}

func TestAnOverstatedModulusIsShrunk(t *testing.T) {
	k := recipe{n: 10, l: 5, condition: 100, l1: 0.01}.build(5)
	for _, s := range []Settings{
		{Method: GFISTA, MuF: new(1e6)},
		{Method: GFISTA, MuF: new(k.l), Backtracking: NoBacktracking, Lipschitz: k.l},
	} {
		if r := minimize(t, k.problem(), k.x0, s); r.Status != Converged || k.relativeError(r.X) > 1e-8 {
			t.Errorf("%s with an error of %g", r.Status, k.relativeError(r.X))
		}
	}
}

func TestMomentumThatLeavesTheDomainIsDropped(t *testing.T) {
	p, outside := someCounts.problem(), 0
	f := p.Func
	p.Func = func(x []float64) float64 {
		if math.IsNaN(f(x)) {
			outside++
		}
		return f(x)
	}
	reference := minimize(t, p, flatStart, Settings{Method: RichardsonLucy, Tol: new(0.0), MaxIter: 20000}).Objective
	for _, method := range []Method{GFISTA, SAGE, FISTA, FreeFISTA} {
		r := minimize(t, p, flatStart, Settings{Method: method, Tol: new(1e-6)})
		if r.Status != Converged || r.Objective > reference*(1+1e-6) {
			t.Errorf("%s: %s at %.9g against %.9g", method, r.Status, r.Objective, reference)
		}
	}
	if outside == 0 {
		t.Error("no point ever left the domain")
	}
}

func TestADivergentConstantStepIsAnError(t *testing.T) {
	k := recipe{n: 10, l: 5, condition: 10}.build(6)
	boxed := k.problem()
	boxed.Prox = func(dst, v []float64, _ float64) {
		for i := range v {
			dst[i] = min(max(v[i], -10), 10)
		}
	}
	for name, p := range map[string]Problem{"free": k.problem(), "boxed": boxed} {
		for _, s := range []Settings{
			{Method: ISTA, Lipschitz: k.l / 2.2},
			{Method: FISTA, Lipschitz: k.l / 1.6},
			{Method: FISTA, Lipschitz: k.l / 1e100},
			{Method: FISTA, Lipschitz: k.l / 3, Monotone: true},
			{Method: FISTARestart, Lipschitz: k.l / 3},
			{Method: MTWIST, Lipschitz: k.l / 10},
			{Method: FISTA, Lipschitz: k.l / 2.5, MaxIter: 8},
		} {
			if r, err := Minimize(t.Context(), p, k.x0, s); !errors.Is(err, ErrDiverged) {
				t.Errorf("%s, %s with L = %g: %v, %s after %d iterations", name, s.Method, s.Lipschitz, err, r.Status, r.Iterations)
			}
		}
	}
}

func TestALongStepThatConvergesIsNotAnError(t *testing.T) {
	k := recipe{n: 10, l: 5, condition: 10}.build(6)
	for method, length := range map[Method]float64{ISTA: 1.99, FISTA: 1.3} {
		if _, r := trace(t, k.problem(), k.x0, Settings{Method: method, Lipschitz: k.l / length}, 4000); k.relativeError(r.X) > 1e-12 {
			t.Errorf("%s ends with an error of %g", method, k.relativeError(r.X))
		}
	}
}

func TestAFunctionThatTurnsToNaNIsAnError(t *testing.T) {
	k := paperProblem.build(7)
	p, calls := k.problem(), 0
	p.Grad = func(grad, x []float64) {
		copy(grad, k.grad(x))
		if calls++; calls > 10 {
			grad[0] = math.NaN()
		}
	}
	if _, err := Minimize(t.Context(), p, k.x0, Settings{}); !errors.Is(err, ErrDiverged) {
		t.Errorf("got %v", err)
	}
}
