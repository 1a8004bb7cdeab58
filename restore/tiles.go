package restore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Tiling says how a job that was cut up went.
type Tiling struct {
	Plan
	// Finished is false if tiles remain: for other shards, or after an interruption.
	Finished bool `json:"finished"`
	// Solved counts the tiles that each device was the first to solve, and Reused those of earlier runs.
	Solved []int `json:"solved"`
	Reused int   `json:"reused"`
	// Redone counts the times that a tile was solved again because it disagreed with a neighbour.
	Redone int `json:"redone"`
	// SeamError estimates what the seams add to the objective, relatively, in the worst part.
	SeamError float64 `json:"seam_error"`
}

// tiler presents some parts to package tile.
type tiler struct {
	job   tile.Job
	setup tile.Setup
	parts []*part
	// whole says that the parts are solved in one piece each, on one device.
	whole bool
}

func newTiler(parts []*part, backends []compute.Backend, budget tile.Budget, settings solver.Settings) *tiler {
	budget.Divide = budget.Divide || len(backends) > 1 && len(parts) < len(backends)
	t := &tiler{parts: parts, setup: tile.Setup{Backends: backends, Budget: budget}}
	j := parts[0].job
	t.job = tile.Job{
		Layout: j.layout(), MayBeMissing: j.image.Info.Type.IsFloat(), Settings: settings, Parts: len(parts),
		Model:   func(i int) engine.Spec { return parts[i].spec },
		Read:    func(i int, b volume.Box) (engine.Observation, error) { return parts[i].observe(b) },
		Write:   func(i int, b volume.Box, result volume.Image) (tile.Tally, error) { return parts[i].write(b, result) },
		Discard: func(i int, result volume.Image) error { return parts[i].zeroPadding(result) },
		Compare: func(i int, b volume.Box, o engine.Observation) volume.RowVisitor { return parts[i].compare(b, o) },
	}
	return t
}

// run solves the parts, and gives each that it finishes its result. Without a journal it must finish them all.
func (t *tiler) run(ctx context.Context, log logger, progress func(Progress)) (tile.Outcome, error) {
	t.connect(log, progress)
	outcome, err := tile.Run(ctx, &t.job, t.setup)
	for i, result := range outcome.Whole {
		t.parts[i].result, t.parts[i].tiles = &result, 1
	}
	for i, result := range outcome.Parts {
		t.parts[i].result, t.parts[i].tiles = &result, t.setup.Plan.Tiles()
	}
	if err == nil && outcome.Parts == nil && t.setup.Journal == nil {
		err = fmt.Errorf("interrupted before every tile had a result: %w", cmp.Or(ctx.Err(), context.Canceled))
	}
	return outcome, t.explain(err)
}

// explain names the option or the part that an error is about.
func (t *tiler) explain(err error) error {
	if e, ok := errors.AsType[*tile.BudgetError](err); ok && e.Allowed.Total == t.setup.Budget.Device && e.Least.Total > e.Allowed.Total {
		return refuse("memory", "%v", err)
	}
	if e, ok := errors.AsType[*tile.PartError](err); ok {
		if p := t.parts[e.Part]; p.Name(p.job.image.Info) != "" {
			return fmt.Errorf("%s: %w", p.Name(p.job.image.Info), err)
		}
	}
	return err
}

func (t *tiler) describe() Plan {
	plan := t.setup.Plan
	p := Plan{
		Parts: t.parts[0].job.countParts(), Tiles: plan.Tiles(), Grid: plan.Grid(), Core: plan.Core,
		DeviceBytes: plan.Demand(&t.job, t.setup.Backends[0]), Unknowns: plan.Unknowns(&t.job),
	}
	for axis, count := range p.Grid {
		if count > 1 {
			p.Overlap[axis], p.MaxOverlap[axis] = plan.Halo(0)[axis], plan.Halo(math.MaxInt)[axis]
		}
	}
	return p
}

// connect passes on the plan, and then the tiles' notes and progress under one lock, since several devices may report at once.
func (t *tiler) connect(log logger, progress func(Progress)) {
	var mu sync.Mutex
	var now Progress
	t.setup.Planned = func(plan tile.Plan) {
		t.setup.Plan = plan
		t.whole = t.setup.Journal == nil && plan.Tiles() == 1 && min(len(t.parts), len(t.setup.Backends)) == 1
		if plan.Tiles() > 1 {
			p := t.describe()
			log.notef("the image is solved in %d tiles of %v, which overlap by %d samples", p.Tiles,
				volume.Shape{}.WithExtent(p.Core), slices.Max(p.Overlap[:]))
		}
	}
	t.setup.Notify = func(text string) {
		mu.Lock()
		defer mu.Unlock()
		log.notes(text)
	}
	t.setup.Progress = func(done, tiles int) {
		mu.Lock()
		defer mu.Unlock()
		now = Progress{Parts: 1, Tile: done, Tiles: tiles}
		if t.whole {
			now = Progress{Part: min(done, tiles-1), Parts: tiles, Tiles: 1}
		}
	}
	settings := &t.job.Settings
	if theirs := settings.OnIteration; theirs != nil {
		settings.OnIteration = func(it solver.Iteration) bool {
			mu.Lock()
			defer mu.Unlock()
			return theirs(it)
		}
	}
	if theirs := settings.Progress; theirs != nil || progress != nil {
		settings.Progress = func(it solver.Iteration) {
			mu.Lock()
			defer mu.Unlock()
			if now.Iteration = it; progress != nil {
				progress(now)
			}
			if theirs != nil {
				theirs(it)
			}
		}
	}
}

// concludeTiling tells the user what became of the seams.
func (r *run) concludeTiling(log logger) {
	t := r.report.Tiling
	if t == nil {
		return
	}
	if t.Reused > 0 {
		log.notef("%s taken from the earlier run", words.Count(t.Reused, "tile was", "tiles were"))
	}
	if t.Redone > 0 {
		log.notef("neighbours disagreed, so %s solved again", words.Count(t.Redone, "tile was", "tiles were"))
	}
}
