package tile

import (
	"context"
	"errors"
	"maps"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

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
	// Own sums up the tiles that this process solved, and Solved counts them for each backend.
	Own    Result
	Solved []int
	// Reused counts the tiles that the journal already had.
	Reused int
}

// Result describes a stitched image. Its objective and gap are NaN unless they hold for all of it.
type Result struct {
	solver.Result
	Tally
	// Rounds counts the rounds, and Redone the tiles that those after the first solved again.
	Rounds, Redone int
	// SeamError estimates what the seams add to the objective, relatively.
	SeamError float64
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
	// left counts the tiles of this round that are still to solve.
	left    atomic.Int64
	outcome Outcome
}

// Run solves the tiles that the journal lacks. A shard does its share of the first round, and the
// last one to finish does the rest. If the context is cancelled, the tiles in hand are dropped and
// the outcome's status says so.
func Run(ctx context.Context, job *Job, setup Setup) (Outcome, error) {
	r := &run{Setup: setup, geometry: geometryOf(job.Shape, job.Parts[0]), job: job, began: time.Now()}
	for _, b := range setup.Backends {
		r.workers = append(r.workers, &worker{run: r, backend: b, allowed: setup.Budget.allowed(b)})
	}
	r.outcome.Solved = make([]int, len(r.workers))
	err := r.all(ctx)
	own := effort{Status: solver.Converged}
	for _, w := range r.workers {
		own = own.plus(w.spent)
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
	if err := r.round(ctx, share); err != nil {
		return err
	}
	if last, err := r.Journal.claim(r.Shard, first); err != nil || !last {
		return err
	}
	var parts []Result
	for part := range r.job.Parts {
		result, err := r.mend(ctx, part)
		if err != nil {
			return err
		}
		parts = append(parts, result)
	}
	r.outcome.Parts = parts
	return nil
}

func (r *run) latest(part, tile int) (*record, error) {
	return r.Journal.record(task{r.rounds[part][tile], part, tile})
}

// mend solves tiles again until their neighbours agree with them, or nothing more is to be gained.
func (r *run) mend(ctx context.Context, part int) (Result, error) {
	const mostRounds, worthwhile = 16, 0.85
	allowance := min(max(r.job.tolerance()/2, 3e-5), 1e-4)
	redone, before := 0, math.Inf(1)
	for round := 1; ; round++ {
		v, err := r.review(part)
		if err != nil {
			return Result{}, err
		}
		cost := v.seamCost()
		hopeful := round < len(r.Plan.Halos) || exchangesFlux(r.job.Parts[part]) && cost < worthwhile*before && round < mostRounds
		// Tiles that a limit stopped disagree for that reason, and would again.
		limited := severity[v.Status] > severity[solver.Stalled]
		var tasks []task
		for _, tile := range slices.Sorted(maps.Keys(v.disputed(allowance))) {
			tasks = append(tasks, task{round, part, tile})
		}
		if len(tasks) == 0 || !hopeful || limited {
			result := v.result(r.Plan.Tiles())
			result.Rounds, result.Redone = round, redone
			return result, nil
		}
		if err := r.round(ctx, tasks); err != nil {
			return Result{}, err
		}
		for _, t := range tasks {
			r.rounds[part][t.tile] = round
		}
		redone, before = redone+len(tasks), cost
	}
}

func resultOf(e effort) Result {
	nan := math.NaN()
	return Result{Blank: e.Blank, Result: solver.Result{Method: e.Method, Status: e.Status, AbsoluteGap: nan, Iteration: solver.Iteration{
		Iterations: e.Iterations, Trials: e.Trials, Restarts: e.Restarts, InnerIterations: e.InnerIterations,
		Objective: nan, Gap: nan, LooseGap: nan, Estimate: nan, Lipschitz: nan,
	}}}
}

func (v review) result(tiles int) Result {
	r := resultOf(v.effort)
	r.Tally, r.Objective, r.AbsoluteGap = v.tally, v.objective, max(0, v.objective-v.lower)
	if tiles > 1 {
		r.AbsoluteGap += 4 * 0x1p-24 * v.objective // A field in float32 may exceed lambda by its last bit.
	}
	relative := func(amount, scale float64) float64 {
		if amount == 0 {
			return 0
		}
		return amount / math.Abs(scale)
	}
	r.Gap, r.SeamError = relative(r.AbsoluteGap, v.objective), relative(v.seamCost(), v.Share)
	r.Estimate = relative(v.Estimate, v.Share) + r.SeamError
	return r
}

// round solves the tasks that the journal lacks. A device takes the next as soon as it has room, so
// faster ones get more.
func (r *run) round(ctx context.Context, tasks []task) error {
	queue := make(chan task, len(tasks))
	for _, t := range tasks {
		if r.Journal.has(t) {
			r.outcome.Reused++
		} else {
			queue <- t
		}
	}
	close(queue)
	r.left.Store(int64(len(queue)))
	var done atomic.Int64
	done.Store(int64(len(tasks) - len(queue)))
	r.Progress(int(done.Load()), len(tasks))
	group, ctx := errgroup.WithContext(ctx)
	for i, w := range r.workers {
		w.start(ctx, group, queue, func() {
			r.outcome.Solved[i]++
			r.Progress(int(done.Add(1)), len(tasks))
		})
	}
	return group.Wait()
}

// start runs a worker's three stages, so that it reads the next tile and writes the last while it solves.
func (w *worker) start(ctx context.Context, group *errgroup.Group, queue <-chan task, finished func()) {
	type parcel struct {
		task
		solution
	}
	loaded, solved := make(chan parcel), make(chan parcel)
	pass := func(to chan<- parcel, p parcel) error {
		select {
		case to <- p:
			return nil
		case <-ctx.Done():
			return errInterrupted
		}
	}
	group.Go(func() (err error) {
		defer close(loaded)
		for t := range queue {
			p := parcel{task: t}
			if p.input, err = w.load(t, w.Plan.core(t.tile)); err != nil {
				return err
			}
			if err := pass(loaded, p); err != nil {
				return err
			}
		}
		return nil
	})
	group.Go(func() (err error) {
		defer close(solved)
		for p := range loaded {
			if p.solution, err = w.solve(ctx, p.task, w.Plan.core(p.tile), p.input); err != nil {
				return err
			}
			w.left.Add(-1)
			if err := pass(solved, p); err != nil {
				return err
			}
		}
		return nil
	})
	group.Go(func() error {
		for p := range solved {
			large := len(p.x.Data) > 1<<20
			if err := w.store(p.task, p.solution); err != nil {
				return err
			}
			finished()
			if large {
				runtime.GC() // Left to itself, the heap would grow to twice the tiles in flight.
			}
		}
		return nil
	})
}

// store writes a tile and then its record, so that a record always vouches for the output.
func (w *worker) store(t task, s solution) (err error) {
	w.spent = w.spent.plus(s.effort)
	if t.round > 0 {
		earlier, err := w.latest(t.part, t.tile)
		if err != nil {
			return err
		}
		s.effort = s.after(earlier.Effort)
		if s.Status == solver.Stalled {
			s.Status = earlier.Effort.Status // It only fell short of a tolerance tighter than the user's.
		}
	}
	rec, core := w.recordOf(t, s), w.Plan.core(t.tile)
	if rec.Tally, err = w.job.Write(t.part, core, s.x.shrunk(core.scaled(w.factor)).Image); err != nil {
		return err
	}
	return w.Journal.add(t, rec)
}
