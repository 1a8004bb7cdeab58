package solver

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"time"

	"github.com/gpufista/gpufista/internal/step"
)

func TestBadSettingsAreRefusedByName(t *testing.T) {
	k := paperProblem.build(1)
	for _, c := range []struct {
		setting string
		// early says that Validate sees the fault without the problem.
		early bool
		Settings
	}{
		{"solver", true, Settings{Method: "newton"}},
		{"backtracking", true, Settings{Backtracking: "wolfe"}},
		{"restart", true, Settings{Restart: "often"}},
		{"conjugacy", true, Settings{Conjugacy: "dai-yuan"}},
		{"tol", true, Settings{Tol: new(-1.0)}},
		{"tol", true, Settings{Tol: new(math.NaN())}},
		{"max-iter", true, Settings{MaxIter: -1}},
		{"max-time", true, Settings{MaxTime: -time.Second}},
		{"lipschitz", true, Settings{Lipschitz: math.Inf(1)}},
		{"lipschitz", true, Settings{Lipschitz: 5e-324}},
		{"rho", true, Settings{Rho: 1}},
		{"rho", true, Settings{Rho: math.NaN()}},
		{"delta", true, Settings{Delta: 1.01}},
		{"mu-f", true, Settings{MuF: new(-0.1)}},
		{"rho", true, Settings{Rho: 0.5, Backtracking: NoBacktracking}},
		{"delta", true, Settings{Delta: 0.5, Backtracking: Armijo}},
		{"mu-g", true, Settings{Method: FISTA, MuG: new(0.0)}},
		{"restart", true, Settings{Method: ISTA, Restart: GradientRestart}},
		{"restart", true, Settings{Method: FreeFISTA, Restart: NoRestart}},
		{"monotone", true, Settings{Method: FreeFISTA, Monotone: true}},
		{"backtracking", true, Settings{Method: MTWIST, Backtracking: Armijo}},
		{"backtracking", true, Settings{Method: FreeFISTA, Backtracking: NoBacktracking}},
		{"lipschitz", true, Settings{Method: RichardsonLucy, Lipschitz: 1}},
		{"s1", true, Settings{Method: GFISTA, S1: new(1.0)}},
		{"s2", true, Settings{Method: SAGE, S1: new(0.0), S2: new(2.0)}},
		{"inner", true, Settings{Inner: InnerFixed}},
		{"inner", true, Settings{Method: ISTA, Inner: InnerSchedule}},
		{"inner-iterations", true, Settings{Inner: InnerAdaptive, InnerIterations: 3}},
		{"conjugacy", false, Settings{Conjugacy: FletcherReeves}},
		{"rho", false, Settings{Method: FISTA, Lipschitz: 5, Rho: 0.5}},
		{"t0", false, Settings{T0: 1e6}},
		{"s1", false, Settings{Method: SAGE, S1: new(10.0)}},
		{"inner-iterations", false, Settings{InnerIterations: 10}},
		{"inner", false, Settings{Inner: InnerAdaptive}},
		{"absolute-gap", false, Settings{AbsoluteGap: 1}},
		{"solver", false, Settings{Method: RichardsonLucy}},
		{"solver", false, Settings{Method: FISTARestart}},
		{"solver", false, Settings{Method: FISTA, Backtracking: NoBacktracking}},
	} {
		_, err := Minimize(t.Context(), k.problem(), k.x0, c.Settings)
		if refusal, ok := errors.AsType[*SettingError](err); !ok || refusal.Setting != c.setting || (c.Validate() != nil) != c.early {
			t.Errorf("%+v: got %v, and from Validate %v; want a refusal of %s", c.Settings, err, c.Validate(), c.setting)
		}
	}
}

func TestMethodsThatNeedALineAreRefusedWithoutOne(t *testing.T) {
	for _, method := range []Method{MTWIST, ProxCG} {
		_, err := Drive(t.Context(), step.Job{Problem: tight(inverseSquare)}, Settings{Method: method})
		if !errors.As(err, new(*SettingError)) || !strings.Contains(err.Error(), string(method)) {
			t.Errorf("%s: got %v", method, err)
		}
	}
}

func TestBadProblemsAreRefusedWithTheCause(t *testing.T) {
	k := paperProblem.build(1)
	for cause, spoil := range map[string]func(*Problem, *[]float64){
		"Func and Grad":    func(p *Problem, _ *[]float64) { p.Grad = nil },
		"Penalty and Prox": func(p *Problem, _ *[]float64) { p.Prox = nil },
		"PenaltySlope":     func(p *Problem, _ *[]float64) { p.PenaltySlope = nil },
		"ScaledProx":       func(p *Problem, _ *[]float64) { p.Metric = func(_, _ []float64) {} },
		"MuF":              func(p *Problem, _ *[]float64) { p.MuF = -1 },
		"objective is NaN": func(p *Problem, _ *[]float64) { p.Func = func([]float64) float64 { return math.NaN() } },
		"gradient":         func(p *Problem, _ *[]float64) { p.Grad = func(grad, _ []float64) { grad[2] = math.Inf(1) } },
		"empty":            func(_ *Problem, x *[]float64) { *x = nil },
		"element 3":        func(_ *Problem, x *[]float64) { (*x)[3] = math.NaN() },
	} {
		p, x0 := k.problem(), slices.Clone(k.x0)
		spoil(&p, &x0)
		if _, err := Minimize(t.Context(), p, x0, Settings{Method: ProxCG}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want %q in: %v", cause, err)
		}
	}
}

func TestAStartOutsideTheConstraintsIsMovedAndLeftUnchanged(t *testing.T) {
	x0 := slices.Clone(flatStart)
	x0[0] = -1
	r := minimize(t, someCounts.problem(), x0, Settings{Method: FreeFISTA, Tol: new(1e-5)})
	if r.Status != Converged || slices.Min(r.X) < 0 || x0[0] != -1 {
		t.Errorf("%s at %v, and the start is now %v", r.Status, r.X, x0)
	}
}
