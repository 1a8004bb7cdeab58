package solver

import "github.com/gpufista/gpufista/internal/step"

// line is what the methods that move along a direction share.
type line struct {
	step.Searcher
	planner plain
}

func newLine(r *run, prox step.Prox) (line, error) {
	searcher, ok := r.problem.(step.Searcher)
	if !ok {
		return line{}, refuse("solver", "%s moves along lines, which this problem does not offer", r.settings.Method)
	}
	return line{searcher, plain{prox: prox}}, nil
}

// rate is that of ISTA, since these methods are no faster while they keep falling back on the proximal step.
func (line) rate(Settings) rate { return rate{order: 1, oscillates: true} }

// proximalStep computes s = T(x) - x.
func (l line) proximalStep(r *run) (step.Sums, error) {
	return r.search(l.planner, r.stepper.firstTrial())
}

// commit ends an iteration by moving alpha times the direction.
func (l line) commit(r *run, alpha float64) error {
	objective, err := l.Commit(alpha)
	if err != nil {
		return err
	}
	r.moved(objective)
	return nil
}

// commitProximalStep ends an iteration by moving to T(x), with s as the kept direction.
func (l line) commitProximalStep(r *run) error {
	if _, err := l.Aim(0); err != nil {
		return err
	}
	return l.commit(r, 1)
}

func (l line) polish(r *run) error {
	trial := l.planner.plan(r.stepper.tau)
	trial.WantChange = true
	sums, err := r.try(trial)
	if err != nil {
		return err
	}
	// An exact step that passes the descent test lowers F, whatever rounding makes of the change.
	descends := !r.constants.Inexact && curvature(trial.Tau, sums) <= r.stepper.slack
	if usable(sums) && (descends || sums.Change <= 0) {
		r.problem.Accept()
	}
	return nil
}
