package tile

import (
	"context"
	"errors"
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
	// Planned is told each plan before it is run. Notify is told what the user should know, and Progress how many
	// of this process's tiles of a round are done; those two are called concurrently.
	Planned  func(Plan)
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
	// Whole holds the parts that a run without a journal finished in one piece, even if a later one failed.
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
	// unsolved counts the tiles that this round still has to solve.
	unsolved atomic.Int64
	mu       sync.Mutex // guards outcome
	outcome  Outcome
}

// Run solves the tiles that the journal lacks. A shard does its share of the first round, and the
// last one to finish does the rest. If the context is cancelled, the tiles in hand are dropped and
// the outcome's status says so.
//
// Without a journal it makes its own plan, and another if a whole part does not fit after all.
func Run(ctx context.Context, job *Job, setup Setup) (_ Outcome, err error) {
	if setup.Journal != nil {
		return execute(ctx, job, setup, false)
	}
	var short *shortage
	for {
		if setup.Plan, err = NewPlan(job, setup.Backends, setup.Budget); err != nil && short != nil {
			return Outcome{}, short
		} else if err != nil {
			return Outcome{}, err
		}
		setup.Journal = new(Journal)
		outcome, err := execute(ctx, job, setup, setup.Plan.Tiles() == 1)
		if !errors.As(err, &short) {
			return outcome, err
		}
		setup.Budget.Device = short.allowed
	}
}

func execute(ctx context.Context, job *Job, setup Setup, whole bool) (Outcome, error) {
	setup.Planned(setup.Plan)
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
		r.rounds, first = append(r.rounds, make([]int, r.Plan.Tiles())), append(first, r.everyTile(0, part)...)
	}
	for i, t := range first {
		if r.Shard.owns(i) {
			share = append(share, t)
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

func (r *run) everyTile(round, part int) []task {
	tasks := make([]task, r.Plan.Tiles())
	for tile := range tasks {
		tasks[tile] = task{round, part, tile}
	}
	return tasks
}

func (r *run) latest(part, tile int) (*record, error) {
	return r.Journal.record(task{r.rounds[part][tile], part, tile})
}
