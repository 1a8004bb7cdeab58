package restore

import (
	"context"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/solver"
)

// solve restores the part in one piece and writes its result. The progress callback may be nil.
func (p *part) solve(ctx context.Context, backend compute.Backend, settings solver.Settings,
	progress func(Progress)) (Outcome, tile.Tally, error) {
	if progress != nil {
		theirs := settings.Progress
		settings.Progress = func(it solver.Iteration) {
			progress(Progress{Tiles: 1, Iteration: it})
			if theirs != nil {
				theirs(it)
			}
		}
	}
	observed, err := p.observe(p.shape.Box())
	if err != nil {
		return Outcome{}, tile.Tally{}, err
	}
	start := time.Now()
	model, err := engine.New(backend, observed, p.spec, settings)
	if err != nil {
		return Outcome{}, tile.Tally{}, err
	}
	defer model.Release()
	p.clock.setup.since(start)

	start = time.Now()
	solved, err := model.Solve(ctx)
	if err != nil {
		return Outcome{}, tile.Tally{}, err
	}
	result, err := model.Result()
	if err != nil {
		return Outcome{}, tile.Tally{}, err
	}
	p.clock.solve.since(start)
	tally, err := p.write(p.shape.Box(), result)
	return outcomeOf(solved), tally, err
}
