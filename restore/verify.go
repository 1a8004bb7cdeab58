package restore

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/report/quality"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// verifier solves each part again on the Go backend, and compares.
type verifier struct {
	mu         sync.Mutex
	difference quality.Difference
	reference  Outcome
}

func (r *run) restoreAndVerify(ctx context.Context, parts []*part) error {
	p := parts[0]
	kept, settings := volume.NewAt(p.shape.Box().Scaled(p.spec.Factor), p.shape.Components), r.settings(1)
	p.keep(kept)
	defer func() { p.store = nil }()
	if err := r.restore(ctx, parts); err != nil || p.result.Status == solver.Interrupted {
		return err
	}
	start := time.Now()
	if err := r.verifier.check(ctx, p.part(p.Time, new(clock)), settings, kept); err != nil {
		return fmt.Errorf("verifying on the cpu backend: %w", err)
	}
	r.start = r.start.Add(time.Since(start))
	return nil
}

func (v *verifier) check(ctx context.Context, p *part, settings solver.Settings, result volume.Image) error {
	p.store = func(reference volume.Image) (int, error) {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.difference.Add(result.Crop(reference.Box()).Data, reference.Data)
		return 0, nil
	}
	settings.Progress, settings.OnIteration = nil, nil
	t := newTiler([]*part{p}, []compute.Backend{host.New()}, tile.Budget{}, settings)
	_, err := t.run(ctx, logger{report: new(Report)}, nil)
	if err == nil {
		v.reference = v.reference.plus(outcomeOf(p.result.Result))
	}
	return err
}

// An error that is only estimated may be a few times larger, and float32 sums are good to about 1e-6.
const (
	estimateMargin = 10
	roundingMargin = 1e-5
)

func (v *verifier) conclude(log logger, r *Report) *Verification {
	reference := v.reference
	if reference.Status == solver.Interrupted {
		log.warnf("the verification was interrupted")
		return nil
	}
	var difference Float
	if r.Objective != reference.Objective {
		difference = (r.Objective - reference.Objective) / max(r.Objective, reference.Objective)
	}
	explained := roundingMargin + max(r.uncertainty(r.Tol), reference.uncertainty(r.Tol))
	result := &Verification{
		Objective: reference.Objective, ObjectiveDifference: difference,
		LargestDifference: Float(v.difference.Largest), RMSDifference: Float(v.difference.RMS()),
		Agrees: math.Abs(float64(difference)) <= explained,
	}
	if !result.Agrees {
		log.warnf("%s and the cpu backend disagree: their objectives differ by %.2g, and the tolerance explains %.2g",
			r.Device, difference, explained)
	}
	return result
}

// uncertainty is how far above the optimum the objective may lie, relatively.
func (o Outcome) uncertainty(tol float64) float64 {
	switch estimated := estimateMargin * max(float64(o.Estimate), tol); {
	case o.Gap.known() && !(estimated < float64(o.Gap)):
		return float64(o.Gap)
	case o.Estimate.known():
		return estimated
	}
	return estimateMargin * tol
}
