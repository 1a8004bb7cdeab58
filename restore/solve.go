package restore

import (
	"context"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/models"
	"github.com/gpufista/gpufista/internal/split"
	"github.com/gpufista/gpufista/solver"
)

// solve restores the part and writes its result. The progress callback may be nil.
func (p *part) solve(ctx context.Context, backends []compute.Backend, settings solver.Settings, progress func(Progress)) (Outcome, error) {
	if progress != nil {
		theirs := settings.Progress
		settings.Progress = func(it solver.Iteration) {
			progress(Progress{Tiles: 1, Iteration: it})
			if theirs != nil {
				theirs(it)
			}
		}
	}
	data, spec, err := p.read(split.Whole(p.shape))
	if err != nil {
		return Outcome{}, err
	}
	start := time.Now()
	model, err := models.New(backends[0], data, spec, settings)
	if err != nil {
		return Outcome{}, err
	}
	defer model.Release()
	p.clock.setup.since(start)

	start = time.Now()
	solved, err := model.Solve(ctx)
	if err != nil {
		return Outcome{}, err
	}
	result, err := model.Result()
	if err != nil {
		return Outcome{}, err
	}
	p.clock.solve.since(start)
	return outcomeOf(solved), p.write([3]int{}, result)
}
