package solver

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gpufista/gpufista/internal/step"
)

// forRandomProblems runs a check on seeded problems, each with a random rho and a first estimate of L
// that may be a hundred times too small or too large.
func forRandomProblems(t *testing.T, check func(t *testing.T, k known, l0, rho float64)) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 3))
		k := randomRecipe(seed).build(seed)
		if check(t, k, k.l*math.Pow(10, 4*rng.Float64()-2), 0.3+0.65*rng.Float64()); t.Failed() {
			t.Fatalf("with seed %d", seed)
		}
	}
}

// rounding is where the bounds of the theorems, which fall for ever, leave float64 behind.
const rounding = 1e-13

func TestBeckTeboulleTheorems31And44(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, k known, l0, rho float64) {
		radiusSq := normSq(minus(k.x0, k.star))
		for alpha, s := range map[float64]Settings{
			1:       {Lipschitz: k.l},
			1 / rho: {Lipschitz: min(l0, k.l), Backtracking: Armijo, Rho: rho},
		} {
			for method, rate := range map[Method]func(n float64) float64{
				ISTA:  func(n float64) float64 { return 1 / (2 * n) },
				FISTA: func(n float64) float64 { return 2 / ((n + 1) * (n + 1)) },
			} {
				s.Method = method
				for i, x := range iterates(t, k.problem(), k.x0, s, 150) {
					if bound := alpha * k.l * radiusSq * rate(float64(i+1)); k.excess(x) > bound+rounding {
						t.Fatalf("%s, iterate %d: F - F* = %g exceeds %g", method, i+1, k.excess(x), bound)
					}
				}
			}
		}
	})
}

// spy records the trials that were accepted or held.
type spy struct {
	*vectors
	pending step.Trial
	taken   []step.Trial
	excess  []float64
	known   known
}

func spyOn(t *testing.T, k known) *spy {
	t.Helper()
	v, err := newVectors(k.problem(), k.x0)
	if err != nil {
		t.Fatal(err)
	}
	return &spy{vectors: v, known: k}
}

func (s *spy) Try(trial step.Trial) (step.Sums, error) {
	s.pending = trial
	return s.vectors.Try(trial)
}

func (s *spy) Accept() { s.vectors.Accept(); s.record() }
func (s *spy) Hold()   { s.vectors.Hold(); s.record() }

func (s *spy) record() {
	s.taken, s.excess = append(s.taken, s.pending), append(s.excess, s.known.excess(s.x.at))
}

func drive(t *testing.T, p step.Problem, s Settings) Result {
	t.Helper()
	result, err := Drive(context.Background(), step.Job{Problem: p}, s)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestCalatroniChambolleLemmas44And45AndTheorem46(t *testing.T) {
	forRandomProblems(t, func(t *testing.T, k known, l0, rho float64) {
		// The theorem assumes mu_f < L_k, which a true modulus near L_k would not leave room for.
		k.muF = min(k.muF*rho/2, l0/2)
		for _, monotone := range []bool{false, true} {
			p := spyOn(t, k)
			drive(t, p, Settings{Method: GFISTA, Lipschitz: l0, Rho: rho, Delta: rho, Monotone: monotone, Tol: new(0.0), MaxIter: 150})
			mu, l1 := k.muF+k.muG, 1/p.taken[0].Tau
			var inverseRoots, rootsOfQ float64
			for i, trial := range p.taken {
				n, l := float64(i+1), 1/trial.Tau
				rootQ := math.Sqrt(mu / (l + k.muG))
				if trial.T < 1-1e-12 || rootQ*trial.T > 1+1e-12 {
					t.Fatalf("iteration %d: t = %g lies outside [1, %g]", i+1, trial.T, 1/rootQ)
				}
				inverseRoots += 1 / math.Sqrt(l-k.muF)
				r := 4 / (inverseRoots * inverseRoots)
				if i > 0 {
					rootsOfQ += rootQ
					r = min(r, (l1-k.muF)*math.Pow(1-rootsOfQ/(n-1), n-1))
				}
				if bound := r * normSq(minus(k.x0, k.star)) / 2; p.excess[i] > bound+rounding {
					t.Fatalf("monotone %v, iterate %d: F - F* = %g exceeds %g", monotone, i+1, p.excess[i], bound)
				}
			}
		}
	})
}

func TestMonotoneMeansMonotone(t *testing.T) {
	rises := 0
	forRandomProblems(t, func(t *testing.T, k known, l0, _ float64) {
		count := func(s Settings) (n int) {
			last := k.excess(k.x0)
			for _, x := range iterates(t, k.problem(), k.x0, s, 150) {
				if k.excess(x) > last+16*roundoff*k.objective(x) {
					n++
				}
				last = k.excess(x)
			}
			return n
		}
		for _, s := range []Settings{
			{Method: GFISTA, Monotone: true, Lipschitz: l0},
			{Method: GFISTA, Monotone: true, Restart: FunctionRestart},
			{Method: FISTA, Monotone: true, Lipschitz: k.l},
			{Method: ISTA}, {Method: ProxCG}, {Method: MTWIST, Lipschitz: k.l},
		} {
			if n := count(s); n > 0 {
				t.Errorf("%s rose %d times", s.Method, n)
			}
		}
		rises += count(Settings{Method: FISTA, Lipschitz: k.l})
	})
	if rises == 0 {
		t.Error("plain FISTA never rose either, so these problems show nothing")
	}
}

func TestKappaNeverRisesAndStaysAboveTheTruth(t *testing.T) {
	compared := 0
	forRandomProblems(t, func(t *testing.T, k known, l0, rho float64) {
		states, _ := trace(t, k.problem(), k.x0, Settings{Method: FreeFISTA, Lipschitz: min(l0, k.l), Rho: rho}, 500)
		schedule, last, start := newRestartSchedule(rho), math.Inf(1), k.objective(k.x0)
		for i := 1; i < len(states) && states[i].Objective-k.objective(k.star) > 1e-9; i++ {
			if states[i].Restarts == states[i-1].Restarts {
				continue
			}
			schedule.record(start - states[i-1].Objective)
			kappa := schedule.kappa()
			if truth := (k.muF + k.muG) / k.l; kappa > last || kappa < truth {
				t.Errorf("kappa went from %g to %g, and mu/L is %g", last, kappa, truth)
			}
			if finite(last) {
				compared++
			}
			last, start = kappa, states[i-1].Objective
		}
	})
	if compared < 20 {
		t.Errorf("only %d pairs of estimates were compared", compared)
	}
}

// Corollary 3.1 of Rebegoldi and Calatroni. With mu = 0, theta_k is 1/(tau_k t_k^2).
func TestInnerScheduleFollowsTheta(t *testing.T) {
	k := paperProblem.build(1)
	k.muF, k.muG = 0, 0
	p := spyOn(t, k)
	p.vectors.known.Inexact = true
	drive(t, p, Settings{Method: SAGE, Inner: InnerSchedule, Tol: new(0.0), MaxIter: 30})
	for i, trial := range p.taken {
		if want := math.Pow(float64(i+1), -2.1) / (trial.Tau * trial.T * trial.T); math.Abs(trial.Prox.Gap/want-1) > 1e-12 {
			t.Fatalf("iteration %d asks for a gap of %g, not %g", i+1, trial.Prox.Gap, want)
		}
	}
}
