package checkup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/gpu"
)

// leastGain keeps the noise of a timing from displacing the default.
const leastGain = 1.05

// Trial is how one tuning fared.
type Trial struct {
	Tuning gpu.Tuning
	// Seconds is the geometric mean of an iteration's time, over the problems tried.
	Seconds float64
	// Err says why the tuning is of no use.
	Err error
}

// Try checks a tuning against the reference, then times it on a denoising and a deblurring.
func Try(ctx context.Context, o gpu.Options, side int) (trial Trial) {
	trial = Trial{Tuning: o.Tuning, Seconds: 1}
	b, err := gpu.Open(o)
	if err != nil {
		trial.Err = err
		return trial
	}
	defer func() { trial.Err = errors.Join(trial.Err, b.Close()) }()
	tried := []Problem{denoising, deblurring}
	for _, p := range tried {
		cost, err := p.checkAndMeasure(ctx, b, side)
		if err != nil {
			trial.Err = fmt.Errorf("%s: %w", p.Name, err)
			break
		}
		trial.Seconds *= math.Pow(cost.Seconds, 1/float64(len(tried)))
	}
	return trial
}

func (p Problem) checkAndMeasure(ctx context.Context, b *gpu.Backend, side int) (Cost, error) {
	agreement, err := p.Verify(ctx, b)
	if err = cmp.Or(err, agreement.Err()); err != nil {
		return Cost{}, err
	}
	return p.Measure(ctx, b, side)
}

// Best picks among trials, the first of which is the default's. ok is false if all failed.
func Best(trials []Trial) (best Trial, ok bool) {
	toBeat := math.Inf(1)
	for i, trial := range trials {
		if trial.Err != nil || trial.Seconds >= toBeat {
			continue
		}
		best, ok, toBeat = trial, true, trial.Seconds
		if i == 0 {
			toBeat /= leastGain
		}
	}
	return best, ok
}
