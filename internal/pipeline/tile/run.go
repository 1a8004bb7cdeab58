package tile

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/solver"
)

// Setup is what a job runs with.
type Setup struct {
	Plan     Plan
	Backends []compute.Backend
	Budget   Budget
	Journal  *Journal
	Shard    Shard
	// Notify is told what the user should know, and Progress how many of this process's tiles of a
	// round are done. Both are called concurrently.
	Notify   func(text string)
	Progress func(done, tiles int)
}

// Outcome is how far a run got.
type Outcome struct {
	// Parts is nil unless every tile is done and it falls to this process to finish the output.
	Parts []Result
	// Own sums up the tiles that this process solved.
	Own Result
	// Solved counts each backend's tiles of the first round, and Reused those that the journal already had.
	Solved []int
	Reused int
	// Whole holds the parts that [Solve] finished in one piece, even if a later one failed.
	Whole map[int]Result
	// Loading and Solving are the time that the devices took to set up their windows, and to solve them.
	Loading, Solving time.Duration
}

// PartError is a failure in one part.
type PartError struct {
	Part int
	Err  error
}

func (e *PartError) Error() string { return e.Err.Error() }
func (e *PartError) Unwrap() error { return e.Err }

// Result describes a stitched image. Its gap is NaN unless it holds for all of it.
type Result struct {
	solver.Result
	Tally
	// Redone counts the times that a tile was solved again.
	Redone int
	// SeamError estimates what the seams add to the objective, relatively. Seamed says that they may show.
	SeamError float64
	Seamed    bool
	// Blank says that some tile lay wholly within a hole in the data.
	Blank bool
}

var errInterrupted = errors.New("interrupted")

type run struct {
	Setup
	geometry
	job     *Job
	workers []*worker
	began   time.Time
	// rounds holds, for each part, the last finished round of each tile.
	rounds [][]int
	// whole says that each part is one tile, and that nothing outlives the run. A part then always has a
	// result, however early it is interrupted, and the plan may still be replaced.
	whole bool
	// pass is nil unless the tiles are in lockstep.
	pass *pass
	// left counts the tiles of this round that are still to solve.
	left    atomic.Int64
	mu      sync.Mutex // guards outcome
	outcome Outcome
}

// Run solves the tiles that the journal lacks. A shard does its share of the first round, and the
// last one to finish does the rest. If the context is cancelled, the tiles in hand are dropped and
// the outcome's status says so.
func Run(ctx context.Context, job *Job, setup Setup) (Outcome, error) {
	return execute(ctx, job, setup, false)
}

// Solve plans a job and runs it, keeping the records in memory. It ignores the setup's plan and journal.
// planned is told the plan, and told again if a whole part does not fit after all.
func Solve(ctx context.Context, job *Job, setup Setup, planned func(Plan)) (Outcome, error) {
	var short *shortage
	for {
		plan, err := NewPlan(job, setup.Backends, setup.Budget)
		if err != nil && short != nil {
			return Outcome{}, short
		} else if err != nil {
			return Outcome{}, err
		}
		planned(plan)
		setup.Plan, setup.Journal = plan, new(Journal)
		outcome, err := execute(ctx, job, setup, plan.Tiles() == 1)
		if !errors.As(err, &short) {
			return outcome, err
		}
		setup.Budget.Device = short.allowed
	}
}

func execute(ctx context.Context, job *Job, setup Setup, whole bool) (Outcome, error) {
	r := &run{Setup: setup, geometry: geometryOf(job.Shape, job.models()...), job: job, began: time.Now(), whole: whole}
	for _, b := range setup.Backends {
		r.workers = append(r.workers, &worker{run: r, backend: b, allowed: setup.Budget.allowed(b)})
	}
	r.outcome.Solved, r.outcome.Whole = make([]int, len(r.workers)), map[int]Result{}
	err := r.all(ctx)
	own := effort{Status: solver.Converged}
	for _, w := range r.workers {
		own = own.plus(w.spent)
		r.outcome.Loading, r.outcome.Solving = max(r.outcome.Loading, w.loading), max(r.outcome.Solving, w.solving)
	}
	if errors.Is(err, errInterrupted) {
		own.Status, err = solver.Interrupted, nil
	}
	r.outcome.Own = resultOf(own)
	return r.outcome, err
}

func (r *run) all(ctx context.Context) error {
	var first, share []task
	for part := range r.job.Parts {
		r.rounds = append(r.rounds, make([]int, r.Plan.Tiles()))
		for tile := range r.Plan.Tiles() {
			if r.Shard.owns(len(first)) {
				share = append(share, task{0, part, tile})
			}
			first = append(first, task{0, part, tile})
		}
	}
	var err error
	if r.outcome.Reused, err = r.round(ctx, share); err != nil {
		return err
	}
	if last, err := r.Journal.claim(r.Shard, first); err != nil || !last {
		return err
	}
	var parts []Result
	for part := range r.job.Parts {
		result, done := r.outcome.Whole[part]
		if !done {
			if result, err = r.mend(ctx, part); err != nil {
				return err
			}
		}
		parts = append(parts, result)
	}
	r.outcome.Parts = parts
	return nil
}

func (r *run) latest(part, tile int) (*record, error) {
	return r.Journal.record(task{r.rounds[part][tile], part, tile})
}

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
	)
	gaining := exchangesFlux(r.job.Parts[part]) && v.seamCost() < worthwhile*before && round < mostRounds
	// Tiles that stopped at a limit of time or iterations have not converged, and another round would not help.
	if !gaining && round >= len(r.Plan.Halos) || severity[v.Status] > severity[solver.Stalled] {
		return nil
	}
	for _, tile := range slices.Sorted(maps.Keys(v.disputed(min(max(r.job.tolerance()/2, 3e-5), 1e-4)))) {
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

func resultOf(e effort) Result {
	nan := math.NaN()
	state := solver.Iteration{
		Iterations: e.Iterations, Trials: e.Trials, Restarts: e.Restarts, InnerIterations: e.InnerIterations,
		Objective: nan, Gap: nan, LooseGap: nan, Estimate: nan, Lipschitz: nan,
	}
	result := solver.Result{Method: e.Method, Status: e.Status, AbsoluteGap: nan, Change: e.Change, Iteration: state}
	return Result{Result: result, Blank: e.Blank}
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
