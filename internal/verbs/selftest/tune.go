package selftest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute/driver"
)

// leastGain keeps the noise of a timing from displacing the default.
const leastGain = 1.05

// Trial is how one tuning fared.
type Trial struct {
	Tuning driver.Tuning
	// Seconds is the geometric mean of an iteration's time, over the problems tried.
	Seconds float64
	// Err says why the tuning is of no use.
	Err error
}

// Tune finds the fastest tuning that agrees with the reference, and reports each trial as it ends.
// Each is checked and timed on a denoising and a deblurring. One that would displace the default must
// then agree on every problem, and is reported again if it does not.
func Tune(ctx context.Context, o driver.Options, side int, report func(Trial)) (driver.Tuning, error) {
	timed := []Problem{denoising, deblurring}
	var trials []Trial
	for _, o.Tuning = range driver.Tunings(o.Device, o.Shape) {
		trial := Trial{Tuning: o.Tuning, Seconds: 1}
		trial.Err = checkEach(ctx, o, timed, func(p Problem, b driver.Backend) error {
			cost, err := p.Measure(ctx, b, side)
			trial.Seconds *= math.Pow(cost.Seconds, 1/float64(len(timed)))
			return err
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
func checkEach(ctx context.Context, o driver.Options, problems []Problem, then func(Problem, driver.Backend) error) (err error) {
	b, err := driver.Open(o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.Close()) }()
	for _, p := range problems {
		agreement, err := p.Verify(ctx, b)
		if err = cmp.Or(err, agreement.Err()); err == nil {
			err = then(p, b)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
	}
	return nil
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
			return driver.Tuning{}, fmt.Errorf("no work-group size works: %w", trials[0].Err)
		}
		if best > 0 {
			trials[best].Err = confirm(trials[best])
		}
		if trials[best].Err == nil {
			return trials[best].Tuning, nil
		}
	}
}
