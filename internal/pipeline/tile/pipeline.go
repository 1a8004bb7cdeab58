package tile

import (
	"context"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// round solves the tasks that the journal lacks, and counts the others. A device takes the next as
// soon as it has room, so faster ones get more.
func (r *run) round(ctx context.Context, tasks []task) (reused int, err error) {
	queue := make(chan task, len(tasks))
	for _, t := range tasks {
		if !r.Journal.has(t) {
			queue <- t
		}
	}
	close(queue)
	reused = len(tasks) - len(queue)
	r.unsolved.Store(int64(len(queue)))
	var done atomic.Int64
	done.Store(int64(reused))
	r.Progress(reused, len(tasks))
	// An interruption ends each solve. It ends the round too, unless the parts are whole: each is then written as far as it got.
	parent := ctx
	if r.whole {
		parent = context.WithoutCancel(ctx)
	}
	group, going := errgroup.WithContext(parent)
	solving, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(going, cancel)
	for i, w := range r.workers {
		p := &pipeline{
			worker: w, going: going, room: make(chan struct{}, r.inFlight()), loaded: make(chan parcel), solved: make(chan parcel),
		}
		group.Go(func() error { return p.readAll(queue) })
		group.Go(func() error { return p.solveAll(solving, func() { r.Progress(int(done.Add(1)), len(tasks)) }) })
		group.Go(func() error { return p.writeAll(&r.outcome.Solved[i]) })
	}
	return reused, group.Wait()
}

// inFlight is how many tiles a worker may hold. The plan allows for three, unless it left the parts whole.
func (r *run) inFlight() int {
	if r.Plan.Tiles() == 1 && int64(r.job.Shape.Len()*r.factor*r.factor*len(r.workers))*tileHostBytes > r.Budget.hostForTiles() {
		return 1
	}
	return 3
}

// pipeline lets a worker read the next tile and write the last while it solves one.
type pipeline struct {
	*worker
	// going is cancelled when any stage of the round fails.
	going context.Context
	// room holds a token for each tile between its reading and the end of its writing.
	room           chan struct{}
	loaded, solved chan parcel
}

// parcel is a tile on its way through a pipeline. Until it is solved, it holds only the window's observation.
type parcel struct {
	task
	solution
}

func send[T any](ctx context.Context, to chan<- T, value T) error {
	select {
	case to <- value:
		return nil
	case <-ctx.Done():
		return errInterrupted
	}
}

func (p *pipeline) readAll(queue <-chan task) (err error) {
	defer close(p.loaded)
	for t := range queue {
		if send(p.going, p.room, struct{}{}) != nil || p.going.Err() != nil {
			return errInterrupted
		}
		next := parcel{task: t}
		if next.observed, err = p.load(t, p.Plan.core(t.tile)); err != nil {
			return &PartError{t.part, err}
		}
		if err := send(p.going, p.loaded, next); err != nil {
			return err
		}
		collectAfter(next.observed.Data)
	}
	return nil
}

func (p *pipeline) solveAll(ctx context.Context, progress func()) (err error) {
	defer close(p.solved)
	for next := range p.loaded {
		if next.solution, err = p.solve(ctx, next.task, p.Plan.core(next.tile), next.observed); err != nil {
			return &PartError{next.part, err}
		}
		p.unsolved.Add(-1)
		progress()
		// A failure elsewhere cancelled this solve, so its result must not be written.
		if p.whole && p.going.Err() != nil {
			return errInterrupted
		}
		if err := send(p.going, p.solved, next); err != nil {
			return err
		}
	}
	return nil
}

func (p *pipeline) writeAll(firstRound *int) error {
	for next := range p.solved {
		if err := p.store(next.task, next.solution); err != nil {
			return &PartError{next.part, err}
		}
		if next.round == 0 {
			*firstRound++
		}
		if p.unsolved.Load() > 0 {
			collectAfter(next.x)
		}
		<-p.room
	}
	return nil
}

// collectAfter frees what it took to read or write a large image. Left to itself, the heap would grow to
// twice the tiles in flight.
func collectAfter(image volume.Image) {
	if image.Shape.Len() > 1<<20 {
		runtime.GC()
	}
}

func (w *worker) store(t task, s solution) error {
	if w.pass != nil {
		return w.pass.store(t, s)
	}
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
	return w.write(t, s, w.record(t, s))
}

// write stores a tile and then its record, so that a recorded tile is always in the output.
func (r *run) write(t task, s solution, rec *record) (err error) {
	core := r.Plan.core(t.tile)
	if rec.Tally, err = r.job.Write(t.part, core, s.x.Shrunk(core.Scaled(r.factor))); err != nil {
		return err
	}
	if r.whole && !s.Pieced {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.outcome.Whole[t.part] = Result{Result: s.result, Tally: rec.Tally}
	}
	return r.Journal.add(t, rec)
}
