package selftest

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

// leastGain keeps the noise of a timing from displacing the default.
const leastGain = 1.05

// Trial is how one tuning fared.
type Trial struct {
	// Choice says what the trial and its rivals decide.
	Choice string
	Tuning driver.Tuning
	// Seconds is the geometric mean of an iteration's time, over the problems tried.
	Seconds float64
	// Err says why the tuning is of no use.
	Err error
}

// choice is one thing to decide by timing.
type choice struct {
	name  string
	timed []Problem
}

// Tune finds the fastest tuning that agrees with the reference, and reports each trial as it ends. It decides the size
// of a group, then each variant.
func Tune(ctx context.Context, o driver.Options, side int, report func(Trial)) (best driver.Tuning, err error) {
	decide := func(c choice, rivals ...driver.Tuning) {
		if err == nil {
			best, err = c.decide(ctx, o, rivals, side, report)
		}
	}
	decide(choice{"Work-groups", []Problem{denoising, deblurring}}, driver.Tunings(o.Device, o.Shape)...)
	if o.Shape.On(o.Device) == driver.GPUShape {
		plain := best
		plain.PlainSteps = true
		decide(choice{"Steps of TV", []Problem{denoising, denoisingVolume}}, best, plain)

		// Anything less would send the columns of the largest frames through global memory.
		smaller := best
		smaller.TileBytes = 32 << 10
		decide(choice{"Tiles of the FFT", []Problem{deblurringWide}}, best, smaller)
	}
	return best, err
}

// rivalLimit bounds the relative difference between two tunings' objectives after the timed iterations.
const rivalLimit = 1e-2

// decide checks and times each rival, of which the first is the default. One that would displace it must then agree on
// every problem, and is reported again if it does not.
func (c choice) decide(ctx context.Context, o driver.Options, rivals []driver.Tuning, side int, report func(Trial)) (driver.Tuning, error) {
	var trials []Trial
	objectives := map[string]float64{}
	for _, o.Tuning = range rivals {
		trial := Trial{Choice: c.name, Tuning: o.Tuning, Seconds: 1}
		trial.Err = checkEach(ctx, o, c.timed, func(p Problem, b driver.Backend) error {
			cost, err := p.Measure(ctx, b, side)
			if err != nil {
				return err
			}
			trial.Seconds *= math.Pow(cost.Seconds, 1/float64(len(c.timed)))
			// Some kernels run only on large images, which the reference would take too long over.
			objectives[p.Name] = cmp.Or(objectives[p.Name], cost.objective)
			if first := objectives[p.Name]; !(math.Abs(cost.objective-first) <= rivalLimit*math.Abs(first)) {
				return fmt.Errorf("reaches an objective of %.6g, and the first trial %.6g", cost.objective, first)
			}
			return nil
		})
		if ctx.Err() != nil {
			return driver.Tuning{}, ctx.Err()
		}
		report(trial)
		trials = append(trials, trial)
	}
	best, err := choose(trials, func(trial Trial) error {
		o.Tuning = trial.Tuning
		trial.Err = checkEach(ctx, o, problems, func(Problem, driver.Backend) error { return nil })
		if trial.Err != nil && ctx.Err() == nil {
			report(trial)
		}
		return trial.Err
	})
	return best, cmp.Or(ctx.Err(), err)
}

// checkEach opens a device, and follows each problem that agrees with the reference by more work.
func checkEach(ctx context.Context, o driver.Options, problems []Problem, then func(Problem, driver.Backend) error) error {
	return driver.Use(o, func(b driver.Backend) error {
		for _, p := range problems {
			err := p.Check(ctx, b)
			if err == nil {
				err = then(p, b)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", p.Name, err)
			}
		}
		return nil
	})
}

// choose takes the fastest of the trials that confirm accepts. The first is the default's, and needs no
// confirming.
func choose(trials []Trial, confirm func(Trial) error) (driver.Tuning, error) {
	for {
		best, toBeat := -1, math.Inf(1)
		for i, trial := range trials {
			if i == 0 {
				trial.Seconds /= leastGain
			}
			if trial.Err == nil && trial.Seconds < toBeat {
				best, toBeat = i, trial.Seconds
			}
		}
		if best < 0 {
			return driver.Tuning{}, fmt.Errorf("no tuning works: %w", trials[0].Err)
		}
		if best > 0 {
			trials[best].Err = confirm(trials[best])
		}
		if trials[best].Err == nil {
			return trials[best].Tuning, nil
		}
	}
}
