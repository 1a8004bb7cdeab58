package solver

import (
	"fmt"

	"github.com/gpufista/gpufista/internal/step"
)

// divergentStreak is how many iterations in a row may fail the descent test without the steps
// getting any shorter.
const divergentStreak = 30

// divergenceGuard watches a constant step that is not known to be safe. Failing the descent test
// proves nothing by itself, since ISTA converges up to twice that step; and on a bounded domain a
// divergent iteration never overflows. So it looks for failures that persist.
type divergenceGuard struct {
	// streak counts the failures in a row, and streakStep is the squared step at the first of them.
	streak     int
	streakStep float64
	// firstStep and firstObjective are those of the first iteration, and worst is the greatest
	// curvature met, in units of L.
	firstStep, firstObjective, worst float64
}

func (r *run) watchConstantStep(sums step.Sums, curvature float64) error {
	g := &r.stepper.guard
	if !usable(sums) {
		return r.stepTooLong()
	}
	if r.state.Iterations == 0 {
		g.firstStep, g.firstObjective = sums.StepSq, sums.Objective
	}
	onlyRounding := sums.StepSq < 1e4*r.constants.Epsilon*g.firstStep
	if r.stepper.tau <= r.stepper.safe || curvature <= r.stepper.slack || onlyRounding {
		g.streak = 0
		return nil
	}
	g.worst = max(g.worst, curvature)
	if g.streak%divergentStreak == 0 {
		if g.streak > 0 && sums.StepSq >= 0.99*g.streakStep {
			return r.stepTooLong()
		}
		g.streakStep = sums.StepSq
	}
	g.streak++
	return nil
}

// worseThanAtFirst reports that a run which is failing the descent test is worse off than after its first
// iteration. It catches a divergence that a limit cut short.
func (g *divergenceGuard) worseThanAtFirst(objective float64) bool {
	return g.streak > 1 && objective > g.firstObjective
}

func (r *run) stepTooLong() error {
	l := 1 / r.stepper.tau
	needed := ""
	if worst := r.stepper.guard.worst; worst > 0 && finite(worst) {
		needed = fmt.Sprintf(" (the curvature reached %.4g)", worst*l)
	}
	return fmt.Errorf("%w at iteration %d: the Lipschitz constant %.4g is too small for a constant step%s; raise it, or backtrack",
		ErrDiverged, max(r.state.Iterations, 1), l, needed)
}
