package restore

import (
	"context"
	"time"

	"github.com/gpufista/gpufista/internal/pipeline/tile"
)

// solve runs a tiler, and accounts for it in the report. A part that fits is a plan of one tile.
func (r *run) solve(ctx context.Context, t *tiler, progress func(Progress)) error {
	start := time.Now()
	outcome, err := t.run(ctx, r.log(&r.report), progress)
	if err != nil {
		return err
	}
	report := &r.report
	if t.whole {
		report.Seconds.Setup += outcome.Loading.Seconds()
		report.Seconds.Solve += outcome.Solving.Seconds()
		return nil
	}
	report.Seconds.Solve += time.Since(start).Seconds()
	r.recordTiling(t, outcome)
	if outcome.Parts == nil {
		r.recordShare(t, outcomeOf(outcome.Own.Result))
	}
	return nil
}

// recordShare stands for the parts in the report of a process that did not finish them.
func (r *run) recordShare(t *tiler, own Outcome) {
	own.Lambda, own.Tiles = t.parts[0].spec.Lambda, t.setup.Plan.Tiles()*len(t.parts)
	r.report.Parts = []Part{{Outcome: own}}
}

// recordTiling adds a run's tiles and seams to the report.
func (r *run) recordTiling(t *tiler, outcome tile.Outcome) {
	report := &r.report
	if report.Tiling == nil {
		report.Tiling = &Tiling{Plan: t.describe(), Solved: make([]int, len(outcome.Solved))}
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
		if result.Blank && t.setup.Plan.Tiles() > 1 {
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
