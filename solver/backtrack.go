package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/step"
)

const (
	// maxTrials caps one iteration's search. It spans some fifty orders of magnitude.
	maxTrials = 200
	// fineTrials are taken one factor rho apart. Later ones about halve the step.
	fineTrials = 20
	// maxGrowth bounds the step, relative to the problem's own guess, where f is flat.
	maxGrowth = 1e12
	// tooShortStep is the fraction of the problem's own guess below which a step says nothing about convergence.
	tooShortStep = 1e-3
	// A step that one iteration cuts by more than collapseRatio has met a local obstacle, such as the
	// barrier of a logarithm. It then grows by recoveryRate each iteration, until a trial fails.
	collapseRatio, recoveryRate = 8, 3
)

// errNoStep ends a solve as stalled.
var errNoStep = errors.New("no step passes the descent test")

// stepper holds the step length tau = 1/L_k and the rule that changes it.
type stepper struct {
	rule       Backtracking
	rho, delta float64
	tau        float64
	// Steps up to safe always pass the descent test, guess is the problem's estimate of a good one, and longest the limit.
	safe, guess, longest float64
	// beforeCollapse is the step before a collapse, and 0 once that is over.
	beforeCollapse float64
	// slack allows for rounding where the descent test holds with equality.
	slack float64
	// moving reports that the last accepted step had a length; rejected, that any trial failed.
	moving, rejected bool
	// fastGrowth lets a step that is too short, or has collapsed, grow faster than by delta. Choosing delta turns it off.
	fastGrowth bool
	guard      divergenceGuard
}

func newStepper(s Settings, c step.Constants, guess float64) stepper {
	first := guess
	if s.Backtracking == NoBacktracking && c.Lipschitz > 0 {
		first = c.Lipschitz
	}
	tau := 1 / cmp.Or(s.Lipschitz, first)
	if s.Backtracking != NoBacktracking {
		tau = min(tau, maxGrowth/guess)
	}
	return stepper{
		rule: s.Backtracking, rho: s.Rho, delta: cmp.Or(s.Delta, defaultDelta), fastGrowth: s.Delta == 0, tau: tau,
		safe: 1 / c.Lipschitz, guess: 1 / guess, longest: maxGrowth / guess,
		slack: 1 + 16*c.Epsilon,
	}
}

// tooShort reports a step that is orders of magnitude below the guess, although no trial has failed.
func (s *stepper) tooShort() bool { return !s.rejected && s.tau < tooShortStep*s.guess }

// firstTrial is the step that an iteration tries first.
func (s *stepper) firstTrial() float64 {
	switch {
	case s.rule != Adaptive || s.delta == 1:
		return s.tau
	case s.fastGrowth && s.tooShort():
		return 10 * s.tau
	case s.fastGrowth && s.tau < s.beforeCollapse:
		return min(recoveryRate*s.tau, s.beforeCollapse)
	case s.moving && s.tau < s.longest:
		return s.tau / s.delta
	}
	return s.tau
}

// curvature is tau times the curvature of f along the step. The descent test is that it be at most 1.
func curvature(tau float64, sums step.Sums) float64 {
	if sums.StepSq == 0 && finite(sums.Bregman) {
		return 0
	}
	return 2 * tau * sums.Bregman / sums.StepSq
}

func usable(sums step.Sums) bool { return !sums.Outside && finite(sums.Bregman) && finite(sums.StepSq) }

// shrink returns the step to try after the given number of rejections. It is always tau times a
// power of rho, but skips the powers that the measured curvature rules out.
func (s *stepper) shrink(tau, curvature float64, rejections int) float64 {
	factor := 1.0
	switch {
	case finite(curvature) && curvature > 100:
		factor = max(10/curvature, 1e-6)
	case rejections > fineTrials, !finite(curvature) && rejections > 3:
		factor = 0.5
	}
	if tau > s.safe {
		factor = max(factor, s.safe/tau)
	}
	return tau * math.Pow(s.rho, max(1, math.Floor(math.Log(factor)/math.Log(s.rho))))
}

// A planner turns a step length into a trial.
type planner interface {
	plan(tau float64) step.Trial
	// dropMomentum makes the following plans start from x itself.
	dropMomentum()
}

// plain plans steps without momentum.
type plain struct {
	prox       step.Prox
	wantChange bool
}

func (p plain) plan(tau float64) step.Trial {
	return step.Trial{Tau: tau, T: 1, Prox: p.prox, WantChange: p.wantChange}
}

func (plain) dropMomentum() {}

// prox is the rule for an inner loop, for the methods that have no schedule of their own.
func (r *run) prox() step.Prox {
	return step.Prox{Iterations: r.settings.InnerIterations, Target: r.monitor.tol}
}

func (r *run) try(t step.Trial) (step.Sums, error) {
	sums, err := r.problem.Try(t)
	r.state.Trials++
	r.state.InnerIterations += sums.Inner
	return sums, err
}

// search tries ever shorter steps, from tau down, and returns the sums of the first that passes the
// descent test. Under a constant step that is the first. The candidate is left for the caller to take.
func (r *run) search(p planner, tau float64) (sums step.Sums, err error) {
	s := &r.stepper
	for n := 1; n <= maxTrials; n++ {
		trial := p.plan(tau)
		if sums, err = r.try(trial); err != nil {
			return sums, err
		}
		c := curvature(tau, sums)
		switch {
		case trial.Beta != 0 && (sums.Outside || !usable(sums) && n == fineTrials):
			p.dropMomentum()
			r.state.Restarts++
		case sums.Outside:
			return sums, fmt.Errorf("%w: iterate %d lies outside the domain of the objective", ErrDiverged, r.state.Iterations)
		case s.rule == NoBacktracking:
			r.keepStep(tau, sums)
			return sums, r.watchConstantStep(sums, c)
		case usable(sums) && (c <= s.slack || tau <= s.safe):
			r.keepStep(tau, sums)
			return sums, nil
		default:
			s.rejected = true
			tau = s.shrink(tau, c, n)
		}
		if err := r.ctx.Err(); err != nil {
			return sums, err
		}
	}
	if !usable(sums) {
		return sums, fmt.Errorf("%w: no step from iterate %d gives a finite objective", ErrDiverged, r.state.Iterations)
	}
	return sums, errNoStep
}

// keepStep makes an accepted step the one that the next iteration starts from.
func (r *run) keepStep(tau float64, sums step.Sums) {
	s := &r.stepper
	switch {
	case r.state.Iterations > 0 && collapseRatio*tau < s.tau:
		s.beforeCollapse = max(s.beforeCollapse, s.tau)
	case tau < s.firstTrial() || tau >= s.beforeCollapse:
		s.beforeCollapse = 0
	}
	s.tau, s.moving = tau, sums.StepSq > 0
	r.state.Lipschitz = 1 / tau
}
