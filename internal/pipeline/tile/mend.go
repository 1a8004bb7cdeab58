package tile

import (
	"context"
	"math"

	"github.com/gpufista/gpufista/solver"
)

const (
	mostRounds = 16
	// visibleSeams is the share of the objective above which seams spoil a result.
	visibleSeams = 2e-4
)

// mend solves tiles again until their neighbours agree with them, or nothing more is to be gained.
func (r *run) mend(ctx context.Context, part int) (Result, error) {
	redone, before := 0, math.Inf(1)
	for round := 1; ; round++ {
		v, err := r.review(part)
		if err != nil {
			return Result{}, err
		}
		tasks := r.nextRound(round, part, v, before)
		if len(tasks) > 0 {
			if err := r.redo(ctx, tasks); err != nil {
				return Result{}, err
			}
			redone, before = redone+len(tasks), v.seamCost()
			continue
		}
		if r.needsLockstep(v) {
			v, err = r.lockstep(ctx, part, v)
			redone += r.Plan.Tiles()
		}
		result := r.conclude(v)
		result.Redone = redone
		return result, err
	}
}

// nextRound lists the tiles that are worth solving again. before is what the seams cost a round ago.
func (r *run) nextRound(round, part int, v review, before float64) (tasks []task) {
	const (
		// Rounds go on while each lowers the seams' cost below this share of the last.
		worthwhile = 0.85
		// A round divides the gap by about this much at most.
		bestGain = 8
		// The seams may cost half the tolerance, within these shares of the objective.
		leastAllowance, mostAllowance = 3e-5, 1e-4
	)
	gaining := exchangesFlux(r.job.Model(part)) && v.seamCost() < worthwhile*before && round < mostRounds
	// Tiles that stopped at a limit of time or iterations have not converged, and another round would not help.
	if !gaining && round >= len(r.Plan.Halos) || severity[v.Status] > severity[solver.Stalled] {
		return nil
	}
	for _, tile := range v.disputed(min(max(r.job.tolerance()/2, leastAllowance), mostAllowance)) {
		tasks = append(tasks, task{round, part, tile})
	}
	switch local := len(tasks) > 0 && 4*len(tasks) <= r.Plan.Tiles(); {
	case local || !r.needsLockstep(v):
		return tasks
	case round == 1 && v.gap() < bestGain*r.job.allowedGap(v.objective):
		return r.everyTile(round, part) // It costs no more than the lockstep, and needs no disk.
	}
	return nil
}

// redo runs a later round, whose records then stand for their tiles.
func (r *run) redo(ctx context.Context, tasks []task) error {
	if _, err := r.round(ctx, tasks); err != nil {
		return err
	}
	for _, t := range tasks {
		r.rounds[t.part][t.tile] = t.round
	}
	return nil
}

// conclude rates the stitched image. It has converged only if its seams have too.
func (r *run) conclude(v review) Result {
	result, tol := resultOf(v.effort), r.job.tolerance()
	result.Tally, result.Objective, result.AbsoluteGap = v.tally, v.objective, v.gap()
	relative := func(amount, scale float64) float64 {
		if amount == 0 {
			return 0
		}
		return amount / math.Abs(scale)
	}
	result.Gap, result.SeamError = relative(result.AbsoluteGap, v.objective), relative(v.seamCost(), v.Share)
	if math.IsNaN(result.Gap) {
		result.Estimate = relative(v.Estimate, v.Share) + result.SeamError
		result.Seamed = result.SeamError > max(visibleSeams, tol)
	}
	if result.Status == solver.Converged && (result.Seamed || v.stitched() && result.AbsoluteGap > r.job.allowedGap(v.objective)) {
		result.Status = solver.Stalled
	}
	return result
}
