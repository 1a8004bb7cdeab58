package restore

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/volume"
)

// solve restores parts into a sink that is of use only if it is whole. A part that fits is a plan of one tile.
func (r *run) solve(ctx context.Context, t *tiler, progress func(Progress)) error {
	log := r.log(&r.report)
	t.connect(log, progress)
	start := time.Now()
	outcome, err := tile.Solve(ctx, &t.job, t.setup, func(plan tile.Plan) {
		t.setup.Plan, t.whole = plan, plan.Tiles() == 1 && min(len(t.parts), len(t.setup.Backends)) == 1
		t.announce(log)
	})
	for i, result := range outcome.Whole {
		t.parts[i].result, t.parts[i].tiles = &result, 1
	}
	if err != nil {
		return t.explain(err)
	}
	if outcome.Parts == nil {
		return fmt.Errorf("interrupted before every tile had a result: %w", cmp.Or(ctx.Err(), context.Canceled))
	}
	r.recordOutcome(t, outcome, start)
	return nil
}

// resume runs the tiler's plan, of which its journal may hold some tiles already.
func (r *run) resume(ctx context.Context, t *tiler, progress func(Progress)) error {
	log := r.log(&r.report)
	t.connect(log, progress)
	t.announce(log)
	start := time.Now()
	outcome, err := tile.Run(ctx, &t.job, t.setup)
	if err != nil {
		return t.explain(err)
	}
	r.recordOutcome(t, outcome, start)
	if outcome.Parts != nil {
		r.addParts(t.parts)
		return nil
	}
	own := outcomeOf(outcome.Own.Result)
	own.Lambda, own.Tiles = t.parts[0].spec.Lambda, t.setup.Plan.Tiles()*len(t.parts)
	r.report.Parts = append(r.report.Parts, Part{Outcome: own})
	return nil
}

func (t *tiler) announce(log logger) {
	if t.setup.Plan.Tiles() > 1 {
		plan := t.describe(t.setup.Plan)
		log.notef("the image is solved in %d tiles of %v, which overlap by %d samples", plan.Tiles,
			volume.Shape{}.WithExtent(plan.Core), slices.Max(plan.Overlap[:]))
	}
}

// recordOutcome gives the parts their results, and the report its account of the time and the tiles.
func (r *run) recordOutcome(t *tiler, outcome tile.Outcome, start time.Time) {
	report, tiles := &r.report, t.setup.Plan.Tiles()
	for i, result := range outcome.Parts {
		t.parts[i].result, t.parts[i].tiles = &result, tiles
	}
	if t.whole {
		report.Seconds.Setup += outcome.Loading.Seconds()
		report.Seconds.Solve += outcome.Solving.Seconds()
		return
	}
	report.Seconds.Solve += time.Since(start).Seconds()
	if report.Tiling == nil {
		report.Tiling = &Tiling{Plan: t.describe(t.setup.Plan), Solved: make([]int, len(outcome.Solved))}
	}
	log, tiling := r.log(report), report.Tiling
	tiling.Finished, tiling.Reused = outcome.Parts != nil, outcome.Reused
	for i, n := range outcome.Solved[:min(len(outcome.Solved), len(tiling.Solved))] {
		tiling.Solved[i] += n
	}
	for _, result := range outcome.Parts {
		tiling.Redone, tiling.SeamError = tiling.Redone+result.Redone, max(tiling.SeamError, min(result.SeamError, 1))
		if result.Seamed {
			r.seamed = true
			log.warnf("tiles still disagree, by about %.0e of the objective, and seams may show; more memory would allow larger tiles",
				result.SeamError)
		}
		if result.Blank && tiles > 1 {
			log.warnf("a hole in the data is larger than a tile, so its middle has only the image's typical value")
		}
	}
}

// addParts puts finished parts in the report.
func (r *run) addParts(parts []*part) {
	report := &r.report
	for _, p := range parts {
		outcome, tally := outcomeOf(p.result.Result), p.result.Tally
		outcome.Lambda, outcome.Tiles = p.spec.Lambda, p.tiles
		report.Parts = append(report.Parts, Part{p.Time, p.Channel, outcome})
		report.Missing += tally.Missing
		report.Negative += tally.Negative
		report.Clipped += tally.Clipped
	}
}
