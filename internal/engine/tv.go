package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// TV is total variation, with forward differences that are zero at the far edge.
type TV struct {
	// Anisotropic takes each difference by itself. Otherwise one norm joins a pixel's axes and components.
	Anisotropic bool
	// Huber rounds each norm off below this size.
	Huber float64
	// AxisWeights multiply the differences along depth, height and width; 0 means 1.
	AxisWeights [3]float64
}

// Traits implements Prior.
func (tv TV) Traits() Traits {
	return Traits{Local: true, ShiftInvariant: true, Metric: true, Staircases: true, JoinsComponents: !tv.Anisotropic}
}

// Validate implements Prior.
func (tv TV) Validate() error {
	return cmp.Or(notNegative("huber", tv.Huber), notNegative("an axis weight", tv.AxisWeights[:]...))
}

// Identity implements Prior.
func (tv TV) Identity() map[string]any {
	return map[string]any{"Anisotropic": tv.Anisotropic, "Huber": tv.Huber, "AxisWeights": tv.AxisWeights}
}

// Reach is the width of the flat patches into which TV merges samples. It grows with the ratio of lambda to the noise.
func (tv TV) Reach(axis int, c Coupling) int {
	const farthest = 512
	return int(min(4+16*cmp.Or(c.Strength*tv.weights()[axis], 1), farthest))
}

// Value implements Prior. The pixels of a far plane have the same terms in the plane alone as in a box
// that ends with it. So the box is grown by its next neighbours, and the added planes are taken off
// again by inclusion and exclusion.
func (tv TV) Value(x Image, over volume.Box) (total float64) {
	grown := over
	for axis := range 3 {
		grown.Max[axis] = min(over.Max[axis]+1, x.Box().Max[axis])
	}
	for planes := range 8 {
		box, sign := grown, 1.0
		for axis := range 3 {
			if planes>>axis&1 != 0 {
				box, sign = box.Slab(axis, over.Max[axis], grown.Max[axis]), -sign
			}
		}
		if box.Pixels() > 0 {
			total += sign * variation(tv.term(1, 1), x.Within(box))
		}
	}
	return total
}

// Mismatch is the change in the variation across the seam. The small errors of unfinished solves raise some
// differences and lower others, so they cancel in it, and a jump between two flat patches does not.
func (tv TV) Mismatch(axis int, last, own, theirs Image) float64 {
	across := compute.TV{Lambda: 1, Huber: tv.Huber, Anisotropic: true, Weights: [3]float64{1: tv.weights()[axis]}}
	twoRows := compute.Shape{Components: 1, Depth: 1, Height: 2, Width: len(last.Data)}
	jumps := func(next Image) float64 {
		return variation(across, Image{Shape: twoRows, Data: slices.Concat(last.Data, next.Data)})
	}
	return math.Abs(jumps(theirs) - jumps(own))
}

// Build implements Prior.
func (tv TV) Build(w *Workspace, domain compute.Shape, _ bool) Regulariser {
	return &tvPrior{stated: tv, dual: newTVDual(w, domain)}
}

func (tv TV) coarser() Prior {
	tv.AxisWeights = binnedWeights(tv.weights())
	return tv
}

func (tv TV) weights() [3]float64 { return orOnes(tv.AxisWeights) }

func orOnes(w [3]float64) [3]float64 {
	return [3]float64{cmp.Or(w[0], 1), cmp.Or(w[1], 1), cmp.Or(w[2], 1)}
}

// term is lambda times TV, for an image that has been divided by scale.
func (tv TV) term(lambda, scale float64) compute.TV {
	return compute.TV{Lambda: lambda, Huber: tv.Huber / scale, Anisotropic: tv.Anisotropic, Weights: tv.weights()}
}

func variation(tv compute.TV, x Image) (value float64) {
	h := host.New()
	h.TVSlack(nil, tv, h.View(x), nil, &value, new(float64))
	return value
}

// tvPrior takes its proximal steps through the dual, from the field of the step before.
type tvPrior struct {
	stated TV
	dual   *tvDual
	loop   innerLoop
}

func (p *tvPrior) Weigh(lambda, scale float64) {
	if p.dual.prox.Lambda > 0 {
		p.dual.reweigh(lambda)
	}
	p.dual.prox.TV = p.stated.term(lambda, scale)
}

func (p *tvPrior) Inexact() bool { return true }

// certify takes the field of the last proximal step as the dual point. Clipping x to the range of the samples' own
// minimisers lowers every term, so that range holds a minimiser.
func (p *tvPrior) certify(m *imaging) certificate {
	if m.operator != nil {
		return certificate{}
	}
	c, d := m.composite, p.dual
	found := c.separableCertificate(step.TightGap, m.minimisers(), func(slack *float64) {
		c.TVSlack(c.target, d.prox.TV, c.x.image, d.state.Current, new(float64), slack)
	})
	if m.Missing && found.grade != step.NoGap {
		// Inpainting's inner loops are too short for the gap to reach the tolerance before the estimate does.
		found.grade, found.reportable = step.LooseGap, true
	}
	return found
}

func (p *tvPrior) Prox(ctx context.Context, dst *compute.Buffer, q compute.Quadratic, a Accuracy, value *float64) (int, error) {
	d := p.dual
	d.prox.Quadratic, d.state.Image, d.longestStep = q, *dst, q.Step
	if q.Steps != nil {
		d.longestStep = math.Inf(1)
	}
	run := p.loop.run
	if a.toBeat != nil && a.iterations == 0 {
		run = p.descend
	}
	iterations, ok, err := run(ctx, d, a)
	if !ok {
		d.zero(d.state.Previous, d.state.Current, d.state.Next, d.state.Average)
		*value = math.NaN()
		return iterations, err
	}
	if d.averaged {
		*dst, d.state.Average = d.state.Average, *dst
	}
	*value = d.quality.Prior
	return iterations, err
}

// descend runs the inner loop for ever more iterations, until the proximal objective is lower than at a.toBeat (Kowalski, Algorithm 8).
func (p *tvPrior) descend(ctx context.Context, dual step.Problem, a Accuracy) (iterations int, ok bool, err error) {
	d := p.dual
	d.copy(d.state.Average, a.toBeat)
	_, toBeat, err := d.qualities()
	for n := 2; err == nil; n *= 2 {
		var more int
		more, ok, err = p.loop.run(ctx, dual, Accuracy{iterations: n})
		iterations += more
		gain := toBeat.Fit + toBeat.Prior - d.quality.Fit - d.quality.Prior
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
