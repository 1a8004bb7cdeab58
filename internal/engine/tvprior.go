package engine

import (
	"context"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
)

// tvPrior takes its proximal steps through the dual, from the field of the step before.
type tvPrior struct {
	stated TV
	dual   *tvDual
	loop   innerLoop
}

func (p *tvPrior) Load(s Setup) error {
	p.dual.prox.TV = p.stated.term(s.Lambda, s.Scale)
	return nil
}

func (p *tvPrior) Inexact() bool { return true }

// certify has a dual point only if no operator mixes the samples.
func (p *tvPrior) certify(m imaging) (certificate, step.Certificate) {
	if m.operator != nil {
		return nil, 0
	}
	within := m.minimisers()
	switch {
	case !finite(within.Lower):
		return nil, 0
	case m.Missing:
		return pointwiseCertificate{p.dual, within}, step.LooseGap
	}
	return pointwiseCertificate{p.dual, within}, step.TightGap
}

func (p *tvPrior) Prox(ctx context.Context, dst *compute.Buffer, q compute.Quadratic, a Accuracy, value *float64) (int, error) {
	d := p.dual
	d.prox.Quadratic, d.state.Image, d.longestStep = q, *dst, q.Step
	if q.Steps != nil {
		d.longestStep = math.Inf(1)
	}
	run := p.loop.run
	if a.beat != nil && a.iterations == 0 {
		run = p.descend
	}
	iterations, ok, err := run(ctx, d, a)
	if !ok {
		d.scrub(d.state.Previous, d.state.Current, d.state.Next, d.state.Average)
		*value = math.NaN()
		return iterations, err
	}
	if d.averaged {
		*dst, d.state.Average = d.state.Average, *dst
	}
	*value = d.quality.Prior
	return iterations, err
}

// descend runs ever longer, until the proximal objective is lower than at a.beat (Kowalski, Algorithm 8).
func (p *tvPrior) descend(ctx context.Context, dual step.Problem, a Accuracy) (iterations int, ok bool, err error) {
	d := p.dual
	d.copy(d.state.Average, a.beat)
	_, rival, err := d.rate()
	for n := 2; err == nil; n *= 2 {
		var more int
		more, ok, err = p.loop.run(ctx, dual, Accuracy{iterations: n})
		iterations += more
		gain := rival.Fit + rival.Prior - d.quality.Fit - d.quality.Prior
		if !ok || gain > d.quality.Gap || d.quality.Gap <= a.gap && gain > 0 || n >= firstInnerLimit {
			break
		}
	}
	return iterations, ok, err
}

func (p *tvPrior) Value(x compute.Buffer, value *float64) {
	p.dual.TVSlack(nil, p.dual.prox.TV, x, nil, value, new(float64))
}

func (p *tvPrior) Along(at compute.Point, out *compute.Along) {
	p.dual.TVAlong(p.dual.prox.TV, at, out)
}

func (p *tvPrior) SetLambda(lambda float64) { p.dual.reweigh(lambda) }
