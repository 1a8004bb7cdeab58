package tile

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// A strong lambda makes flat patches that span many tiles, and no halo holds those. But a step of the
// dual iteration reaches only one sample. So the tiles can all take as many steps as the halo is wide,
// put their cores' state on disk, and take the next from their neighbours' state. That is the
// iteration of the whole image, step for step, and it converges as that does.

const (
	// finalRound writes the result of the lockstep. The pass that ends at step k is k+1 rounds later.
	finalRound = 100
	// tightestLockstep leaves room for the rounding that the gap of a stitched image allows for.
	tightestLockstep = 1e-6
)

// durableFrom is the size of image from which each tile of a pass is made to survive a crash. For a
// smaller one, waiting for the disk would cost more than starting the lockstep again.
var durableFrom = 1 << 22

// needsLockstep reports that the seams, and not the tiles' own errors, keep the image's gap above the tolerance.
func (r *run) needsLockstep(v review) bool {
	if len(v.seams) == 0 || !(v.gap() > max(r.job.allowedGap(v.objective), tightestLockstep*v.objective)) {
		return false
	}
	return v.Status == solver.Converged || v.Status != solver.MaxTime && v.gap() > 2*v.Gap
}

// pass takes each tile of a part through the same few steps.
type pass struct {
	*run
	settings solver.Settings
	trials   []step.Trial
	// from is nil before the first step.
	from, to *scratch
	durable  bool
	// rated asks for records that give the gap. final is nil but in the last pass, which writes the result with this effort.
	rated bool
	final *effort
}

// lockstep is the dual problem of a whole part, for a solver that takes its steps in batches.
type lockstep struct {
	step.Problem // It stays nil: only a solver that backtracks would call Try, Accept or Hold.
	pass
	ctx   context.Context
	part  int
	known step.Constants
	// steps counts the steps that the stored state has taken, and queued holds those that the solver has asked for since.
	steps  int
	queued []step.Trial
	files  scratchPair
}

// lockstep solves a part afresh, and reviews the result. v is its review so far, which stands if a
// limit stops the new solve before it does better.
func (r *run) lockstep(ctx context.Context, part int, v review) (review, error) {
	tasks := r.everyTile(finalRound, part)
	if !r.Journal.hasAll(tasks) {
		l := &lockstep{ctx: ctx, part: part, pass: pass{run: r, durable: r.Journal.dir != "" && r.job.Shape.Len() >= durableFrom}}
		l.settings, l.known = engine.DualIteration(r.job.Layout, r.job.Model(part))
		var err error
		if v.Status, err = l.solve(v); err != nil || l.final == nil {
			return v, err
		}
	}
	if err := r.redo(ctx, tasks); err != nil {
		return v, err
	}
	now, err := r.review(part)
	now.effort = now.after(v.effort)
	return now, err
}

// solve drives the iteration, and writes its result if that beats the one reviewed. The solver decides
// only from what the records say, so after a crash it asks for the same passes, and finds those that are done.
func (l *lockstep) solve(earlier review) (_ solver.Status, err error) {
	if l.files, err = l.Journal.openScratch(l.job.Shape); err != nil {
		return "", err
	}
	l.run.pass = &l.pass
	defer func() {
		l.run.pass = nil
		err = errors.Join(err, l.files.close(err != nil && l.durable))
	}()
	l.Notify(fmt.Sprintf("the seams hold the gap at %.1e, so all tiles iterate in lockstep, with %s of scratch files",
		earlier.gap()/earlier.objective, Size(l.files.size())))
	result, err := engine.Drive(l.ctx, step.Job{Problem: l, FirstCheck: l.stride()}, l.stopping())
	switch {
	case err != nil:
		return "", err
	case result.Status == solver.Interrupted:
		return "", errInterrupted
	case result.Status != solver.Converged && result.Objective >= earlier.objective:
		return result.Status, nil
	}
	l.trials, l.final = nil, new(effortOf(result, 1/float64(l.Plan.Tiles())))
	return result.Status, l.redo(l.ctx, l.everyTile(finalRound, l.part))
}

// stopping adds the job's limits to the settings.
func (l *lockstep) stopping() solver.Settings {
	theirs, s := l.job.Settings, l.settings
	s.Tol, s.AbsoluteGap = new(max(l.job.tolerance(), tightestLockstep)), theirs.AbsoluteGap
	s.MaxIter, s.Progress = theirs.MaxIter, theirs.Progress
	if theirs.MaxTime > 0 {
		s.MaxTime = max(time.Nanosecond, (theirs.MaxTime-time.Since(l.began))/time.Duration(l.job.Parts-l.part))
	}
	return s
}

// stride is the most steps of a pass: the errors at a window's edges must not reach its core.
func (l *lockstep) stride() int {
	stride := math.MaxInt
	for axis, count := range l.Plan.Grid() {
		if count > 1 {
			stride = min(stride, l.Plan.Halo(finalRound)[axis]-1)
		}
	}
	return max(stride, 1)
}

func (l *lockstep) Constants() step.Constants { return l.known }

// Advance always leaves a step in the queue, for Assess to take.
func (l *lockstep) Advance(trials []step.Trial) error {
	l.queued = append(l.queued, trials...)
	for len(l.queued) > l.stride() {
		if _, err := l.sweep(l.stride(), false); err != nil {
			return err
		}
	}
	return nil
}

func (l *lockstep) Assess() (step.Assessment, error) {
	v, err := l.sweep(len(l.queued), true)
	return step.Assessment{Objective: v.objective, Gap: v.gap()}, err
}

// sweep runs a pass of n steps, from one file into the other.
func (l *lockstep) sweep(n int, rated bool) (v review, err error) {
	if !l.durable {
		defer func(kept *Journal) { l.Journal = kept }(l.Journal)
		l.Journal = new(Journal)
	}
	l.trials, l.queued, l.steps, l.rated = l.queued[:n], l.queued[n:], l.steps+n, rated
	if l.to = l.files[0]; l.from == l.to {
		l.to = l.files[1]
	}
	if err = l.redo(l.ctx, l.everyTile(finalRound+1+l.steps, l.part)); err == nil && rated {
		v, err = l.review(l.part)
	}
	l.from = l.to
	return v, err
}

// fetch returns the state of a window, with no flux through its far edges.
func (p *pass) fetch(window volume.Box) (volume.Image, error) {
	shape := p.job.Shape
	state := volume.NewAt(window, engine.StateComponents(shape))
	if p.from == nil {
		return state, nil
	}
	if err := p.from.read(state); err != nil {
		return state, err
	}
	for _, first := range []int{0, shape.Field().Components} {
		for axis := 3 - shape.Axes(); axis < 3; axis++ {
			state.Layers(first+shape.FieldComponent(axis), shape.Components).Fill(window.Plane(axis, window.Max[axis]-1), 0)
		}
	}
	return state, nil
}

// advance takes the pass's steps on a window. It reads the state itself: the pipeline's read-ahead
// would hold a third copy.
func (p *pass) advance(m *engine.Model, core volume.Box, in engine.Observation, spec engine.Spec) (solution, error) {
	state, err := p.fetch(in.Data.Box())
	if err == nil {
		err = m.Advance(state, p.trials)
	}
	if err != nil {
		return solution{}, err
	}
	field := p.job.Shape.Field().Components
	s := solution{x: state.Layers(2*field, p.job.Shape.Components).Crop(p.withNextPlanes(core)), observed: forRecord(in, core, spec)}
	s.state = state.Shrunk(core)
	s.dual = s.state.Layers(0, field)
	return s, nil
}

func (p *pass) store(t task, s solution) error {
	if p.final != nil {
		s.effort = *p.final
		return p.write(t, s, p.record(t, s))
	}
	err := p.to.write(s.state)
	if err == nil && p.durable {
		err = p.to.Sync()
	}
	if err != nil {
		return scratchError(err)
	}
	if !p.rated {
		return p.Journal.add(t, new(record))
	}
	return p.Journal.add(t, p.record(t, s))
}
