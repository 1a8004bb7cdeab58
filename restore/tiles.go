package restore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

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
}

func newTiler(parts []*part, backends []compute.Backend, budget tile.Budget, settings solver.Settings) *tiler {
	budget.Divide = budget.Divide || len(backends) > 1 && len(parts) < len(backends)
	t := &tiler{parts: parts, setup: tile.Setup{Backends: backends, Budget: budget, Journal: new(tile.Journal)}}
	j := parts[0].job
	t.job = tile.Job{Layout: j.layout(), MayBeMissing: j.image.Info.Type.IsFloat(), Settings: settings, Read: t.read, Write: t.write}
	for _, p := range parts {
		t.job.Parts = append(t.job.Parts, p.spec)
	}
	return t
}

func (t *tiler) read(index int, b volume.Box) (engine.Observation, error) {
	return t.parts[index].observe(b)
}

func (t *tiler) write(index int, b volume.Box, result volume.Image) (tile.Tally, error) {
	return t.parts[index].write(b, result)
}

func (t *tiler) plan() (tile.Plan, error) {
	plan, err := tile.NewPlan(&t.job, t.setup.Backends, t.setup.Budget)
	if e := new(tile.BudgetError); errors.As(err, &e) && e.Allowed.Total == t.setup.Budget.Device && e.Least.Total > e.Allowed.Total {
		err = refuse("memory", "%v", err)
	}
	return plan, err
}

func (t *tiler) describe(plan tile.Plan) Plan {
	p := Plan{
		Parts: len(t.parts), Tiles: plan.Tiles(), Grid: plan.Grid(), Core: plan.Core,
		DeviceBytes: plan.Demand(&t.job, t.setup.Backends[0]),
	}
	for axis, count := range p.Grid {
		if count > 1 {
			p.Overlap[axis], p.MaxOverlap[axis] = plan.Halo(0)[axis], plan.Halo(math.MaxInt)[axis]
		}
	}
	return p
}

// tile solves the tiler's parts and adds them to the report. Its progress callback may be nil.
func (r *run) tile(ctx context.Context, t *tiler, progress func(Progress)) error {
	report := &r.report
	log, plan := r.log(report), t.describe(t.setup.Plan)
	if plan.Tiles > 1 {
		log.notef("the image is solved in %d tiles of %v, which overlap by %d samples", plan.Tiles,
			volume.Shape{}.WithExtent(plan.Core), max(plan.Overlap[0], plan.Overlap[1], plan.Overlap[2]))
	}
	t.connect(log, progress)
	start := time.Now()
	outcome, err := tile.Run(ctx, &t.job, t.setup)
	if err != nil {
		return err
	}
	t.parts[0].clock.solve.since(start)

	if report.Tiling == nil {
		report.Tiling = &Tiling{Plan: plan, Solved: make([]int, len(outcome.Solved))}
	}
	tiling := report.Tiling
	tiling.Finished, tiling.Reused = outcome.Parts != nil, outcome.Reused
	for i, n := range outcome.Solved[:min(len(outcome.Solved), len(tiling.Solved))] {
		tiling.Solved[i] += n
	}
	if !tiling.Finished {
		own := outcomeOf(outcome.Own.Result)
		own.Lambda, own.Tiles = t.parts[0].lambda, plan.Tiles*plan.Parts
		report.Parts = append(report.Parts, Part{Outcome: own})
	}
	for i, result := range outcome.Parts {
		p, part := t.parts[i], outcomeOf(result.Result)
		part.Tiles = plan.Tiles
		report.add(p, part, result.Tally)
		tiling.Redone, tiling.SeamError = tiling.Redone+result.Redone, max(tiling.SeamError, min(result.SeamError, 1))
		if result.Seamed {
			r.seamed = true
			log.warnf("tiles still disagree, by about %.0e of the objective, and seams may show; more memory would allow larger tiles",
				result.SeamError)
		}
		if result.Blank && plan.Tiles > 1 {
			log.warnf("a hole in the data is larger than a tile, so its middle has only the image's typical value")
		}
	}
	return nil
}

// solve restores parts into a sink that is of use only if it is whole. A single part that fits is not tiled.
func (r *run) solve(ctx context.Context, t *tiler, progress func(Progress)) (err error) {
	if t.setup.Plan, err = t.plan(); err != nil {
		return err
	}
	for len(t.parts) == 1 && t.setup.Plan.Tiles() == 1 {
		p, backend := t.parts[0], t.setup.Backends[0]
		outcome, tally, failure := p.solve(ctx, backend, t.job.Settings, progress)
		if failure == nil {
			r.report.add(p, outcome, tally)
		}
		if !errors.Is(failure, compute.ErrOutOfMemory) {
			return failure
		}
		demand := t.setup.Plan.Demand(&t.job, backend)
		t.setup.Budget.Device = demand * 3 / 4
		if t.setup.Plan, err = t.plan(); err != nil {
			return failure
		}
		backend.Reset()
		r.log(&r.report).notef("%s could not allocate %s, so the image is tiled", backend.Info().Device, tile.Size(demand))
	}
	if err := r.tile(ctx, t, progress); err != nil || r.report.Tiling.Finished {
		return err
	}
	return fmt.Errorf("interrupted before every tile had a result: %w", cmp.Or(ctx.Err(), context.Canceled))
}

// add records a finished part.
func (r *Report) add(p *part, outcome Outcome, tally tile.Tally) {
	outcome.Lambda = p.lambda
	r.Parts = append(r.Parts, Part{p.Time, p.Channel, outcome})
	r.Missing, r.Negative, r.Clipped = r.Missing+tally.Missing, r.Negative+tally.Negative, r.Clipped+tally.Clipped
}

// connect passes on what the tiles have to say, one at a time, since several devices may speak at once.
func (t *tiler) connect(log logger, progress func(Progress)) {
	var mu sync.Mutex
	now := Progress{Tiles: t.setup.Plan.Tiles() * len(t.parts)}
	t.setup.Notify = func(text string) {
		mu.Lock()
		defer mu.Unlock()
		log.notef("%s", text)
	}
	t.setup.Progress = func(done, tiles int) {
		mu.Lock()
		defer mu.Unlock()
		now.Tile, now.Tiles = done, tiles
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
