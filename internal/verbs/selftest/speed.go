package selftest

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Fastest returns the least seconds that each job takes on a device, over so many rounds in which they take turns. One
// more round comes first, and builds the kernels.
func Fastest(b compute.Core, rounds int, jobs ...func()) ([]float64, error) {
	seconds := slices.Repeat([]float64{math.Inf(1)}, len(jobs))
	for round := range rounds + 1 {
		for i, job := range jobs {
			start := time.Now()
			job()
			if err := b.Wait(); err != nil {
				return nil, err
			}
			if round > 0 {
				seconds[i] = min(seconds[i], since(start))
			}
		}
	}
	return seconds, nil
}

// Bandwidth returns the bytes a second of the fastest of several triads. Its three buffers hold four
// images of the given side each, so that together they are about the size of a model.
func Bandwidth(b driver.Backend, side int) (float64, error) {
	const rounds, launches = 4, 4
	var arena compute.Arena
	defer arena.Release()
	shape := volume.Shape{Components: 4, Depth: 1, Height: side, Width: side}
	buffers := [3]compute.Buffer{arena.Buffer(b, shape), arena.Buffer(b, shape), arena.Buffer(b, shape)}
	seconds, err := Fastest(b, rounds, func() {
		for i := range launches {
			// Each buffer is written in turn: reading pages that were never written costs nothing.
			b.Triad(buffers[i%3], buffers[(i+1)%3], buffers[(i+2)%3], 0.5)
		}
	})
	if err != nil {
		return 0, err
	}
	return float64(launches*arena.Cost.Total) / seconds[0], nil
}

// since is never zero, even where the clock is coarse.
func since(start time.Time) float64 { return max(time.Since(start), time.Microsecond).Seconds() }

// Cost is what one iteration of a problem takes, on average, with the default solver: its rejected
// trials, its inner iterations and its checks of the gap included.
type Cost struct {
	// Samples counts the unknowns of an image, or the entries of a regression's matrix.
	Samples  int     `json:"samples"`
	Seconds  float64 `json:"seconds"`
	Inner    float64 `json:"inner_iterations"`
	Launches float64 `json:"launches"`
	Waits    float64 `json:"waits"`
	// Bytes is the traffic of global memory, as compute.Stats models it.
	Bytes float64 `json:"bytes"`
	// objective is where the timed iterations ended.
	objective float64
}

// SamplesPerSecond counts each sample once for each iteration.
func (c Cost) SamplesPerSecond() float64 { return float64(c.Samples) / c.Seconds }

// Share is the part of the time that the traffic would take at a bandwidth. Above 1, caches have helped.
func (c Cost) Share(bandwidth float64) float64 { return c.Bytes / bandwidth / c.Seconds }

// Measure times the problem's first iterations, and keeps the fastest of a few rounds. The first builds
// the kernels. A fast device gets more rounds, since it takes a while to raise its clock.
func (p Problem) Measure(ctx context.Context, b compute.Backend, side int) (best Cost, err error) {
	const fewestRounds, mostRounds, enoughSeconds = 2, 6, 0.25
	defer b.Reset()
	spent := 0.0
	for round := 0; round < fewestRounds || round < mostRounds && spent < enoughSeconds; round++ {
		cost, err := p.measure(ctx, b, side)
		if err != nil {
			return Cost{}, err
		}
		if round == 0 || cost.Seconds < best.Seconds {
			best = cost
		}
		if round > 0 {
			spent += cost.Seconds * float64(p.steps)
		}
	}
	return best, nil
}

func (p Problem) measure(ctx context.Context, b compute.Backend, side int) (Cost, error) {
	m, samples, err := p.build(b, side, solver.Settings{MaxIter: p.steps})
	if err != nil {
		return Cost{}, err
	}
	defer m.Release()
	if err := b.Wait(); err != nil {
		return Cost{}, err
	}
	before, start := b.Stats(), time.Now()
	outcome, err := m.Solve(ctx)
	seconds, after, n := since(start), b.Stats(), float64(max(outcome.Iterations, 1))
	return Cost{
		Samples: samples, objective: outcome.Objective, Seconds: seconds / n, Inner: float64(outcome.InnerIterations) / n,
		Launches: float64(after.Launches-before.Launches) / n,
		Waits:    float64(after.Waits-before.Waits) / n,
		Bytes:    float64(after.BytesTouched-before.BytesTouched) / n,
	}, errors.Join(err, ctx.Err())
}
