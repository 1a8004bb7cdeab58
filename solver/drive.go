package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gpufista/gpufista/internal/step"
)

// A method only steps. The driver stops, counts and reports.
type method interface {
	// iterate takes one iteration.
	iterate(*run) error
	// rate tells the stopping rule how the objective falls under these settings.
	rate(Settings) rate
}

// A polisher is a method whose iterates are not outputs of the proximal map, so they lack its exact zeros.
type polisher interface {
	polish(*run) error
}

// run is one solve.
type run struct {
	ctx       context.Context
	problem   step.Problem
	constants step.Constants
	settings  Settings
	start     time.Time

	state   Iteration
	stepper stepper
	monitor monitor
	change  changeRule
}

// Drive runs a method on a problem whose vectors live on a device.
//
// Deprecated: Other modules cannot make such a job. Use [Minimize] for a problem of your own, or
// package models for one on a device.
func Drive(ctx context.Context, job step.Job, settings Settings) (Result, error) {
	constants := job.Problem.Constants()
	settings, err := settings.resolve(constants)
	if err != nil {
		return Result{}, err
	}
	nan := math.NaN()
	r := &run{
		ctx: ctx, problem: job.Problem, constants: constants, settings: settings, start: time.Now(),
		state:   Iteration{Objective: nan, Gap: nan, LooseGap: nan, Estimate: nan, Lipschitz: nan},
		stepper: newStepper(settings, constants, constants.Guess),
		monitor: newMonitor(settings, constants, job.FirstCheck),
	}
	if r.change, err = newChangeRule(job.Problem, settings.Change); err != nil {
		return Result{}, err
	}
	m, err := newMethod(r)
	if err != nil {
		return Result{}, err
	}
	r.monitor.rate = m.rate(settings)
	status, err := r.loop(m)
	if err != nil {
		return Result{}, err
	}
	return r.finish(m, status)
}

func newMethod(r *run) (method, error) {
	switch r.settings.Method {
	case SAGE:
		return newSAGE(r)
	case FreeFISTA:
		return newFreeFISTA(r), nil
	case FISTARestart:
		return newFISTARestart(r), nil
	case FISTA:
		return newFISTA(r)
	case ISTA:
		return ista{}, nil
	case MTWIST:
		return newMTWIST(r)
	case ProxCG:
		return newProxCG(r)
	case RichardsonLucy:
		return newRichardsonLucy(r)
	default:
		return newGFISTA(r, 1)
	}
}

func (r *run) loop(m method) (Status, error) {
	m = batched(r, m)
	for {
		if status := r.limit(); status != "" {
			return status, nil
		}
		switch err := m.iterate(r); {
		case errors.Is(err, errNoStep):
			return Stalled, nil
		case err != nil && errors.Is(err, r.ctx.Err()):
			return Interrupted, nil
		case err != nil:
			return "", err
		}
		if status, err := r.review(); status != "" || err != nil {
			return status, err
		}
	}
}

func (r *run) limit() Status {
	switch {
	case r.ctx.Err() != nil:
		return Interrupted
	case r.state.Iterations >= r.settings.MaxIter:
		return MaxIter
	case r.settings.MaxTime > 0 && time.Since(r.start) >= r.settings.MaxTime:
		return MaxTime
	}
	return ""
}

// moved counts an iteration that left x at the given objective.
func (r *run) moved(objective float64) {
	r.state.Iterations++
	if !r.constants.Dual {
		r.state.Objective = objective
		r.monitor.history.see(objective)
	}
}

// accept ends an iteration by moving to the candidate.
func (r *run) accept(sums step.Sums) {
	r.problem.Accept()
	r.moved(sums.Objective)
}

// hold ends an iteration without moving. The candidate's objective still enters the history, where it shows the ripple.
func (r *run) hold(sums step.Sums) {
	r.problem.Hold()
	objective := r.state.Objective
	r.moved(sums.Objective)
	r.state.Objective = objective
}

// review reports the last iteration, and returns a status if the solve is over.
func (r *run) review() (Status, error) {
	s := &r.settings
	if s.OnIteration != nil || r.state.Iterations >= r.monitor.nextCheck {
		if err := r.assess(); err != nil {
			return "", err
		}
	}
	status := r.monitor.verdict(&r.state, r.stepper.tooShort())
	if status == "" {
		if err := r.change.check(r.state.Iterations, r.stepper.tooShort()); err != nil {
			return "", err
		}
		if r.change.met() {
			status, r.state.Estimate = Converged, math.NaN()
		}
	}
	r.state.Elapsed = time.Since(r.start)
	if s.Progress != nil {
		s.Progress(r.state)
	}
	if s.OnIteration != nil && s.OnIteration(r.state) && status == "" {
		return Interrupted, nil
	}
	return status, nil
}

func (r *run) assess() error {
	a, err := r.problem.Assess()
	if err != nil {
		return err
	}
	if math.IsNaN(a.Objective) {
		return fmt.Errorf("%w: the objective is NaN at iteration %d", ErrDiverged, r.state.Iterations)
	}
	r.monitor.assessed(&r.state, a)
	return nil
}

func (r *run) finish(m method, status Status) (Result, error) {
	if r.monitor.lastCheck != r.state.Iterations {
		if err := r.assess(); err != nil {
			return Result{}, err
		}
	}
	if r.monitor.certified && status != Interrupted {
		status = Converged
	}
	if status != Converged && status != Interrupted && r.stepper.guard.worseThanAtFirst(r.state.Objective) {
		return Result{}, r.stepTooLong()
	}
	if p, ok := m.(polisher); ok && (status == Converged || status == Stalled) {
		if err := r.polish(p); err != nil {
			return Result{}, err
		}
	}
	r.state.Elapsed = time.Since(r.start)
	result := Result{Iteration: r.state, Status: status, Method: r.settings.Method, AbsoluteGap: r.monitor.last.Gap}
	if r.change.met() {
		result.Change = r.change.last
	}
	return result, nil
}

// polish takes a last proximal step. That lowers F, so the gap already found still holds.
func (r *run) polish(p polisher) error {
	if err := p.polish(r); err != nil {
		return err
	}
	a, err := r.problem.Assess()
	if err != nil {
		return err
	}
	a.Gap = min(a.Gap, r.monitor.last.Gap)
	r.monitor.assessed(&r.state, a)
	return nil
}
