package tile

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/models"
	"github.com/gpufista/gpufista/solver"
)

// task is one tile of one part in one round.
type task struct {
	round, part, tile int
}

// solution is a box of the result, and the next sample beyond each of its far faces.
type solution struct {
	x block
	// dual is the TV field over the same box, for models that exchange flux.
	dual block
	// input is the data, for models whose objective is a sum over samples.
	input
	effort
	// pieced says that it was joined from several windows.
	pieced bool
}

// worker solves tiles on one device.
type worker struct {
	*run
	backend compute.Backend
	// allowed shrinks when the device turns out to have less memory than it said.
	allowed compute.Cost
	spent   effort
}

// solve finds a box of a tile from the window around it, in pieces if that does not fit.
func (w *worker) solve(ctx context.Context, t task, core Box, in input) (solution, error) {
	spec := w.job.Parts[t.part]
	spec.BackgroundImage = in.background.Data
	missing := countMissing(in.data.Data)
	if missing == len(in.data.Data) {
		return w.blank(t, core, in)
	}
	cost := models.Footprint(w.backend, in.data.Shape, spec, w.job.Settings, missing > 0)
	cause := error(&BudgetError{cost, w.allowed})
	if within(cost, w.allowed) {
		s, err := w.solveWindow(ctx, t, core, in, spec)
		if !errors.Is(err, compute.ErrOutOfMemory) {
			return s, err
		}
		w.backend.Reset()
		w.allowed.Total, cause = cost.Total*3/4, err
		w.Notify(fmt.Sprintf("%s could not allocate %s, so its tiles are now smaller", w.backend.Info().Device, Size(cost.Total)))
	}
	first, second, ok := w.halve(core, w.Plan.Halo(t.round))
	if !ok {
		return solution{}, cause
	}
	return w.solvePieces(ctx, t, core, first, second)
}

func (w *worker) solvePieces(ctx context.Context, t task, core Box, pieces ...Box) (solution, error) {
	whole := solution{pieced: true}
	join := func(dst *block, box Box, src block) {
		if src.empty() {
			return
		}
		if dst.empty() {
			*dst = newBlock(box, src.Shape.Channels)
		}
		dst.paste(src, box)
	}
	for _, piece := range pieces {
		in, err := w.load(t, piece)
		if err != nil {
			return whole, err
		}
		s, err := w.solve(ctx, t, piece, in)
		if err != nil {
			return whole, err
		}
		join(&whole.x, w.kept(core), s.x)
		join(&whole.dual, core, s.dual)
		join(&whole.data, core, s.data)
		join(&whole.background, core, s.background)
		whole.effort = whole.plus(s.effort)
	}
	return whole, nil
}

// load reads the window around a box, and drops the data that its cuts would falsify.
func (r *run) load(t task, core Box) (input, error) {
	win := r.window(core, r.Plan.Halo(t.round))
	in, err := r.job.read(t.part, win, core)
	if err != nil {
		return in, err
	}
	for _, slab := range r.blind(win) {
		block{Image: in.data.Image}.fill(slab, math.NaN())
	}
	if t.round > 0 && exchangesFlux(r.job.Parts[t.part]) {
		err = r.applyFlux(t, in.data, core)
	}
	return in, err
}

// kept is the box of the result that a solution holds for a core.
func (g geometry) kept(core Box) Box {
	box := core.scaled(g.factor)
	for axis, n := range g.extent {
		if core.Max[axis] < n {
			box.Max[axis]++
		}
	}
	return box
}

func (w *worker) solveWindow(ctx context.Context, t task, core Box, in input, spec models.Spec) (solution, error) {
	settings, err := w.settings(t, volume(in.data.Shape.Extent()))
	if err != nil {
		return solution{}, err
	}
	m, err := models.New(w.backend, in.data.Image, spec, settings)
	if err != nil {
		return solution{}, err
	}
	defer m.Release()
	result, err := m.Solve(ctx)
	if err == nil && result.Status == solver.Interrupted {
		err = errInterrupted
	}
	if err != nil {
		return solution{}, err
	}
	x, err := m.Result()
	if err != nil {
		return solution{}, err
	}
	window := in.data.box()
	s := solution{x: block{window.scaled(w.factor).Min, x}.shrunk(w.kept(core))}
	s.effort = effortOf(result, float64(volume(core.Extent()))/float64(volume(window.Extent())))
	if exchangesFlux(spec) && w.Plan.Tiles() > 1 {
		dual, _, err := m.Dual()
		if err != nil {
			return solution{}, err
		}
		s.dual = block{window.Min, dual}.shrunk(core)
	}
	if pointwise(spec) {
		s.input = input{in.data.shrunk(core), in.background.shrunk(core)}
	}
	return s, nil
}

// blank answers for a window without any data, which nothing within reach can tell about.
func (w *worker) blank(t task, core Box, in input) (solution, error) {
	s := solution{x: newBlock(w.kept(core), w.job.Shape.Channels), effort: effort{Status: solver.Converged, Blank: true}}
	spec := w.job.Parts[t.part]
	if pointwise(spec) {
		s.input = input{in.data.shrunk(core), in.background.shrunk(core)}
	}
	if !hasTV(spec) || spec.Ridge > 0 {
		return s, nil // The other terms prefer zero.
	}
	found, err := w.job.survey(t.part)
	s.x.fill(s.x.box(), max(found.level-spec.Background, min(found.level, 0)))
	return s, err
}
