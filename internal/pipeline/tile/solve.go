package tile

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// task is one tile of one part in one round.
type task struct {
	round, part, tile int
}

// solution is a box of the result, and the next sample beyond each of its far faces.
type solution struct {
	x volume.Image
	// dual is the TV field over the box, for models that observe each sample directly.
	dual volume.Image
	// state is that of the dual iteration over the box, in lockstep only.
	state volume.Image
	// observed is the box's observation for pointwise models, and objective its part of F for the others.
	observed  engine.Observation
	objective float64
	effort
	// result is the solver's own, for the window.
	result solver.Result
}

// worker solves tiles on one device.
type worker struct {
	*run
	backend compute.Backend
	// allowed shrinks when the device turns out to have less memory than it said.
	allowed          compute.Cost
	spent            effort
	loading, solving time.Duration
}

// shortage is a device's failure to allocate what the plan allowed it, with its lowered allowance.
type shortage struct {
	error
	allowed int64
}

func (s *shortage) Unwrap() error { return s.error }

// solve finds a box of a tile from the window around it, in pieces if that does not fit.
func (w *worker) solve(ctx context.Context, t task, core volume.Box, in engine.Observation) (solution, error) {
	spec := w.job.Model(t.part)
	if !w.whole && !slices.ContainsFunc(in.Data.Data, volume.Finite) {
		return w.blank(t, core, in)
	}
	settings := w.settings(t, in.Data.Shape)
	cost := engine.Footprint(w.backend, in.Layout(), spec, settings)
	cause := error(&BudgetError{cost, w.allowed})
	if within(cost, w.allowed) {
		var s solution
		err := compute.Surviving(w.backend, w.Notify, func() (err error) {
			if in.Data.Empty() {
				if in, err = w.load(t, core); err != nil {
					return err
				}
			}
			s, err = w.solveWindow(ctx, t, core, in, spec, settings)
			in = engine.Observation{} // The result may have overwritten it.
			return err
		})
		if !errors.Is(err, compute.ErrOutOfMemory) {
			return s, err
		}
		w.backend.Reset()
		w.allowed.Total, cause = cost.Total*3/4, err
		w.Notify(fmt.Sprintf("%s could not allocate %s, so it is given smaller tiles", w.backend.Info().Device, Size(cost.Total)))
		if w.whole {
			return s, &shortage{err, w.allowed.Total} // Plan again: the seams of tiles can be mended, and those of pieces cannot.
		}
	}
	first, second, ok := w.halve(core, w.Plan.Halo(t.round))
	if !ok {
		return solution{}, cause
	}
	return w.solvePieces(ctx, t, core, first, second)
}

func (w *worker) solvePieces(ctx context.Context, t task, core volume.Box, pieces ...volume.Box) (solution, error) {
	whole := solution{effort: effort{Pieced: true}}
	for _, piece := range pieces {
		in, err := w.load(t, piece)
		if err != nil {
			return whole, err
		}
		s, err := w.solve(ctx, t, piece, in)
		if err != nil {
			return whole, err
		}
		whole.x, whole.dual = whole.x.Joined(w.withNextPlanes(core), s.x), whole.dual.Joined(core, s.dual)
		whole.state = whole.state.Joined(core, s.state)
		whole.observed.Paste(core, s.observed)
		whole.effort, whole.objective = whole.plus(s.effort), whole.objective+s.objective
	}
	return whole, nil
}

// load reads the window around a box, and masks the data that the blur couples to samples beyond its cuts.
func (r *run) load(t task, core volume.Box) (engine.Observation, error) {
	win := r.window(core, r.Plan.Halo(t.round))
	in, err := r.job.readWindow(t.part, win, core)
	if err != nil {
		return in, err
	}
	for _, slab := range r.crossingCuts(win) {
		in.Data.Placed([3]int{}).Fill(slab, math.NaN())
	}
	if t.round > 0 && r.pass == nil && exchangesFlux(r.job.Model(t.part)) {
		err = r.applyFlux(t, in, core)
	}
	return in, err
}

func (w *worker) solveWindow(ctx context.Context, t task, core volume.Box, in engine.Observation, spec engine.Spec,
	settings solver.Settings) (solution, error) {
	start := time.Now()
	m, err := engine.NewStarted(ctx, w.backend, in, spec, settings)
	if err != nil {
		return solution{}, err
	}
	defer m.Release()
	if spec.Narrow() {
		debug.FreeOSMemory() // The start and the haze are on the device now.
	}
	w.loading += time.Since(start)
	defer func(start time.Time) { w.solving += time.Since(start) }(time.Now())
	if w.pass != nil {
		return w.pass.advance(m, core, in, spec)
	}
	result, err := m.Solve(ctx)
	if err == nil && result.Status == solver.Interrupted && !w.whole {
		err = errInterrupted
	}
	if err != nil {
		return solution{}, err
	}
	s, err := w.fetch(m, t, core, in, spec)
	s.effort, s.result = effortOf(result, float64(core.Pixels())/float64(in.Data.Shape.Pixels())), result
	return s, err
}

// fetch takes what belongs to a core from a model that is solved.
func (r *run) fetch(m *engine.Model, t task, core volume.Box, in engine.Observation, spec engine.Spec) (s solution, err error) {
	var compare volume.RowVisitor
	if r.job.Compare != nil && t.round == 0 {
		compare = r.job.Compare(t.part, core, in)
	}
	if r.Plan.Tiles() == 1 && core == in.Data.Box() {
		s.x, err = m.ResultIn(in.Data.Data, compare)
		return s, err
	}
	domain, err := m.Domain()
	fitted := domain
	if err == nil && !spec.Direct() {
		fitted, err = m.Fitted()
	}
	if err != nil {
		return s, err
	}
	if compare != nil {
		fitted.Visit(core, compare)
	}
	switch {
	case !pointwise(spec):
		s.objective, err = m.Regularisation(domain, r.owned(core, domain.Box()))
		s.objective += spec.Misfit(in.Crop(core), fitted.Within(core))
	case spec.Flux() != nil:
		s.dual, err = m.Dual()
		s.dual = s.dual.Shrunk(core)
	}
	s.x, s.observed = domain.Shrunk(r.withNextPlanes(core)), forRecord(in, core, spec)
	return s, err
}

// blank is the solution of a window in which every sample is missing.
func (w *worker) blank(t task, core volume.Box, in engine.Observation) (solution, error) {
	s := solution{x: volume.NewAt(w.withNextPlanes(core), w.job.Shape.Components), effort: effort{Status: solver.Converged, Blank: true}}
	spec := w.job.Model(t.part)
	s.observed = forRecord(in, core, spec)
	if !spec.Penalty().Traits().ShiftInvariant || spec.Ridge > 0 {
		s.x.Fill(s.x.Box(), spec.Floor) // That minimises what is left.
		return s, nil
	}
	found, err := w.job.survey(t.part)
	s.x.Fill(s.x.Box(), max(found.level-spec.Background, min(found.level, 0), spec.Lower()))
	return s, err
}
