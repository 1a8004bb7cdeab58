package solver

import (
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gpufista/gpufista/internal/step"
)

func TestTheEstimateIsNotBelowTheError(t *testing.T) {
	settings := []Settings{{Method: GFISTA, Monotone: true, MuF: new(0.0)}, {Method: ProxCG, Conjugacy: HestenesStiefel}}
	for _, m := range minimisers() {
		settings = append(settings, Settings{Method: m})
	}
	solves, converged := 0, 0
	for seed := range uint64(40) {
		k := randomRecipe(seed).build(seed)
		for _, s := range settings {
			for _, tol := range []float64{1e-3, 1e-6} {
				s.Tol, s.Lipschitz, s.MaxIter = &tol, k.l, 8000
				r := minimize(t, k.problem(), k.x0, s)
				if solves++; r.Status != Converged {
					if r.Status != MaxIter {
						t.Errorf("seed %d, %s: %s with an error of %g", seed, s.Method, r.Status, k.relativeError(r.X))
					}
					continue
				}
				converged++
				if e := k.relativeError(r.X); e > r.Estimate || r.Estimate > tol || !math.IsNaN(r.Gap) {
					t.Errorf("seed %d, %s, tol %g: error %g, estimate %g, gap %g", seed, s.Method, tol, e, r.Estimate, r.Gap)
				}
			}
		}
	}
	if converged < solves*98/100 {
		t.Errorf("%d of %d solves converged", converged, solves)
	}
}

// Lost acceleration, or a stop that comes far too late, breaks a ceiling.
func TestEveryMethodConvergesUnderACeiling(t *testing.T) {
	k := recipe{n: 20, l: 10, condition: 1000, l1: 0.01}.build(1)
	for method, ceiling := range map[Method]int{
		Auto: 230, GFISTA: 400, SAGE: 400, FreeFISTA: 500, FISTARestart: 620, FISTA: 1750, ISTA: 2700, MTWIST: 200, ProxCG: 260,
	} {
		r := minimize(t, k.problem(), k.x0, Settings{Method: method, Lipschitz: k.l})
		if r.Status != Converged || r.Iterations > ceiling || k.relativeError(r.X) > 1e-8 || r.Objective != k.objective(r.X) {
			t.Errorf("%s: %s after %d iterations, with an error of %g", method, r.Status, r.Iterations, k.relativeError(r.X))
		}
		for i, v := range k.star {
			if v == 0 && r.X[i] != 0 {
				t.Errorf("%s: element %d is %g, not exactly 0", method, i, r.X[i])
			}
		}
	}
}

func TestTinyStepsAreNeverConvergence(t *testing.T) {
	k := paperProblem.build(1)
	for _, method := range []Method{ISTA, FISTA, MTWIST} {
		for _, excess := range []float64{1e7, 1e13, 1e30} {
			r := minimize(t, k.problem(), k.x0, Settings{Method: method, Lipschitz: excess * k.l, Tol: new(1e-3), MaxIter: 500})
			if r.Status == Converged && k.relativeError(r.X) > 1e-3 {
				t.Errorf("%s with L %g times too large converged, with an error of %g", method, excess, k.relativeError(r.X))
			}
			if r.Status == Stalled && r.Objective < k.objective(k.x0)*(1-1e-12) {
				t.Errorf("%s with L %g times too large stalled while it was making progress", method, excess)
			}
		}
	}
}

func TestAnUnreachableToleranceStalls(t *testing.T) {
	k := recipe{n: 10, l: 3, condition: 50, l1: 0.01}.build(2)
	withGap := k.problem()
	withGap.Gap = k.excess
	for _, p := range []Problem{k.problem(), withGap} {
		for _, method := range minimisers() {
			r := minimize(t, p, k.x0, Settings{Method: method, Lipschitz: k.l, Tol: new(1e-30)})
			if r.Status != Stalled || r.Iterations > 3000 || k.relativeError(r.X) > 1e-14 {
				t.Errorf("%s: %s after %d iterations, with an error of %g", method, r.Status, r.Iterations, k.relativeError(r.X))
			}
		}
	}
}

func TestTheOptimumAsAStartConvergesAtOnce(t *testing.T) {
	k := paperProblem.build(3)
	flat := Problem{Func: func([]float64) float64 { return 0 }, Grad: func(grad, _ []float64) { clear(grad) }}
	for _, p := range []Problem{k.problem(), flat} {
		if r := minimize(t, p, k.star, Settings{}); r.Status != Converged || r.Iterations > 20 {
			t.Errorf("%s after %d iterations", r.Status, r.Iterations)
		}
	}
}

func TestZeroToleranceRunsToTheLimit(t *testing.T) {
	k := recipe{n: 5, l: 1, condition: 3, l1: 0.1}.build(4)
	for _, method := range minimisers() {
		r := minimize(t, k.problem(), k.x0, Settings{Method: method, Lipschitz: k.l, Tol: new(0.0), MaxIter: 2000})
		if r.Status != MaxIter || r.Iterations != 2000 || k.relativeError(r.X) > 1e-14 {
			t.Errorf("%s: %s after %d iterations, with an error of %g", method, r.Status, r.Iterations, k.relativeError(r.X))
		}
	}
}

// scripted is a dual problem whose gap follows a given curve, on an objective of 1 + gap.
type scripted struct {
	gap            func(k float64) float64
	certificate    step.Certificate
	k, tried, size int
	assessments    []int
	batches        [][]step.Trial
	advancing      func()
}

func (s *scripted) Constants() step.Constants {
	return step.Constants{Lipschitz: 8, Guess: 8, MuG: 0.01, Epsilon: 0x1p-24, Certificate: s.certificate, Dual: true, Size: s.size}
}

func (s *scripted) Try(t step.Trial) (step.Sums, error) {
	s.tried++
	s.batches = append(s.batches, []step.Trial{t})
	return step.Sums{StepSq: 1, Bregman: 1, Objective: math.NaN()}, nil
}

func (s *scripted) Accept() { s.k++ }
func (s *scripted) Hold()   { s.k++ }

func (s *scripted) Advance(trials []step.Trial) error {
	s.k, s.batches = s.k+len(trials), append(s.batches, slices.Clone(trials))
	if s.advancing != nil {
		s.advancing()
	}
	return nil
}

func (s *scripted) Assess() (step.Assessment, error) {
	s.assessments = append(s.assessments, s.k)
	gap := s.gap(float64(s.k))
	return step.Assessment{Objective: 1 + gap, Gap: gap}, nil
}

func tight(gap func(k float64) float64) *scripted {
	return &scripted{gap: gap, certificate: step.TightGap}
}

func inverseSquare(k float64) float64 { return 1 / (1 + k*k) }

var constantStep = Settings{Method: GFISTA, Backtracking: NoBacktracking}

func TestFewChecksFindTheCrossing(t *testing.T) {
	for name, gap := range map[string]func(float64) float64{
		"1/k":       func(k float64) float64 { return 0.01 / (1 + k) },
		"1/k^2":     inverseSquare,
		"1/k^3":     func(k float64) float64 { return 50 / (1 + k*k*k) },
		"geometric": func(k float64) float64 { return math.Exp(-k / 12) },
		"both":      func(k float64) float64 { return math.Exp(-k/40) * inverseSquare(k) * 30 },
	} {
		for tol := 1e-4; tol > 1e-6; tol /= 1.3 {
			crossing := 1.0
			for gap(crossing) > tol {
				crossing++
			}
			p, s := tight(gap), constantStep
			s.Tol = &tol
			r := drive(t, p, s)
			if r.Status != Converged || r.Gap > tol || r.Gap < gap(float64(r.Iterations))*(1-1e-9) {
				t.Errorf("%s to %g: %s with a gap of %g", name, tol, r.Status, r.Gap)
			}
			if float64(r.Iterations) > 1.08*crossing || float64(len(p.assessments)) > 2.5*math.Log(crossing) {
				t.Errorf("%s crosses %g at %v, and was checked at %v", name, tol, crossing, p.assessments)
			}
		}
	}
}

func TestTheGapIsRelativeToTheLowerBound(t *testing.T) {
	// The gap is 0.4 of the objective, but 2/3 of the optimum.
	r := drive(t, tight(func(float64) float64 { return 2.0 / 3 }), Settings{Tol: new(0.5), MaxIter: 20})
	if r.Status != MaxIter || math.Abs(r.Gap-2.0/3) > 1e-12 {
		t.Errorf("%s with a gap of %g", r.Status, r.Gap)
	}
}

func TestAGapThatCreepsDownIsNotAStall(t *testing.T) {
	s := constantStep
	s.MaxIter = 20000
	if r := drive(t, tight(func(k float64) float64 { return math.Pow(1+k, -0.1) }), s); r.Status != MaxIter {
		t.Errorf("%s after %d iterations", r.Status, r.Iterations)
	}
	if r := drive(t, tight(func(k float64) float64 { return max(inverseSquare(k), 2e-4) }), s); r.Status != Stalled || r.Iterations > 300 {
		t.Errorf("at a floor from iteration 71: %s after %d iterations", r.Status, r.Iterations)
	}
}

func TestAnInnerSolveChecksWhereItIsTold(t *testing.T) {
	p, s := tight(inverseSquare), constantStep
	s.AbsoluteGap = 1e-5
	r, err := Drive(t.Context(), step.Job{Problem: p, FirstCheck: 320}, s)
	if err != nil || r.Status != Converged || !slices.Equal(p.assessments, []int{320}) || r.AbsoluteGap != inverseSquare(320) {
		t.Errorf("%s with a gap of %g, checked at %v", r.Status, r.AbsoluteGap, p.assessments)
	}
}

func TestBatchesHoldTheSameTrials(t *testing.T) {
	s := constantStep
	s.Tol, s.MaxIter = new(0.0), 700
	var reports int
	s.Progress = func(Iteration) { reports++ }
	together, apart := tight(inverseSquare), tight(inverseSquare)
	r := drive(t, together, s)
	if together.tried > 0 || len(together.assessments) > 1 || r.Trials != 700 || reports != len(together.batches) {
		t.Errorf("%d single trials, %d assessments, %d trials, %d reports", together.tried, len(together.assessments), r.Trials, reports)
	}
	s.OnIteration = func(Iteration) bool { return false }
	drive(t, apart, s)
	if apart.tried != 700 || !slices.Equal(slices.Concat(together.batches...), slices.Concat(apart.batches...)) {
		t.Error("the batched trials differ from the single ones")
	}
}

func TestOnlyBlindIterationsAreBatched(t *testing.T) {
	for name, change := range map[string]func(*Settings){
		"backtracking": func(s *Settings) { s.Backtracking = Armijo },
		"restart":      func(s *Settings) { s.Restart = GradientRestart },
		"monotone":     func(s *Settings) { s.Monotone = true },
		"unsafe step":  func(s *Settings) { s.Lipschitz = 7 },
	} {
		p, s := tight(inverseSquare), constantStep
		change(&s)
		if r := drive(t, p, s); p.tried != r.Trials {
			t.Errorf("%s: only %d of %d trials were looked at", name, p.tried, r.Trials)
		}
	}
}

func TestAHugeProblemSeesACancellationAfterAFewSteps(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	p, s := tight(inverseSquare), constantStep
	p.size, p.advancing, s.Tol = 1<<30, cancel, new(0.0)
	r, err := Drive(ctx, step.Job{Problem: p}, s)
	if err != nil || r.Status != Interrupted || r.Iterations != minBatch || r.Objective != 1+inverseSquare(minBatch) {
		t.Errorf("%v, %s after %d iterations at %g", err, r.Status, r.Iterations, r.Objective)
	}
}

// loose grades a problem's gap as one not to wait for.
type loose struct{ *vectors }

func (l loose) Constants() step.Constants {
	c := l.known
	c.Certificate = step.LooseGap
	return c
}

func TestALooseGapIsReportedApartUntilItMeetsTheTolerance(t *testing.T) {
	k := paperProblem.build(5)
	for floor, met := range map[float64]bool{0.1: false, 0: true} {
		p, checks := k.problem(), 0
		p.Gap = func(x []float64) float64 {
			checks++
			return k.excess(x) + floor
		}
		v, err := newVectors(p, k.x0)
		if err != nil {
			t.Fatal(err)
		}
		r := drive(t, loose{v}, Settings{Tol: new(1e-6)})
		if r.Status != Converged || (r.Gap <= 1e-6) != met || (r.LooseGap > 0.01) == met || checks > 6 {
			t.Errorf("floor %g: %s with gap %g and loose gap %g, after %d checks", floor, r.Status, r.Gap, r.LooseGap, checks)
		}
	}
}

func TestLimitsAndInterruptionsKeepTheResult(t *testing.T) {
	k := paperProblem.build(6)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct {
		settings Settings
		want     Status
	}{
		{Settings{MaxIter: 5}, MaxIter},
		{Settings{MaxTime: time.Nanosecond}, MaxTime},
		{Settings{OnIteration: func(it Iteration) bool { return it.Iterations == 5 }}, Interrupted},
		{Settings{Progress: func(it Iteration) {
			if it.Iterations == 5 {
				cancel()
			}
		}}, Interrupted},
	} {
		r, err := Minimize(ctx, k.problem(), k.x0, c.settings)
		if err != nil || r.Status != c.want || r.Objective != k.objective(r.X) || c.want != MaxTime && r.Iterations != 5 {
			t.Errorf("want %s: got %v, %s after %d iterations", c.want, err, r.Status, r.Iterations)
		}
	}
}

func TestRichardsonLucyStopsEarlyByDefault(t *testing.T) {
	r := minimize(t, someCounts.problem(), flatStart, Settings{Method: RichardsonLucy, Tol: new(0.0)})
	if r.Status != MaxIter || r.Iterations != 50 {
		t.Errorf("%s after %d iterations", r.Status, r.Iterations)
	}
}
