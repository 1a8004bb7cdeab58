package engine

import (
	"cmp"
	"context"
	"errors"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
)

// Adaptive is a quadratic whose weights follow a first estimate of the image, the pilot:
//
//	Sigma/2 times the sum, over the cosines of all windows, of c^2 / (p^2/s + (Epsilon*Sigma)^2 v) / n.
//
// Here c is a coefficient of x and p the pilot's, s is the noise's relative power at that frequency, v is as for
// Hessian, and n counts a window's pixels. A window is 8x8 pixels, spans all components and up to 4 planes, and
// keeps its means. The penalty is weak where the pilot has detail, and strong where it has none.
type Adaptive struct {
	// Sigma is the standard deviation of the noise where v is 1.
	Sigma, Epsilon float64
	Correlation    noise.Correlation
	Counts         bool
	// AxisWeights are for the priors that Pilots proposes.
	AxisWeights [3]float64
	// The pilot is the solution under Pilot and PilotLambda. If Pilot is nil it comes from collaborative
	// filtering, which needs a single plane that is observed as it is.
	Pilot       Prior
	PilotLambda float64

	// pilot and levels are known once a model has been solved.
	pilot, levels Image
}

// Traits implements Prior.
func (Adaptive) Traits() Traits {
	return Traits{ShiftInvariant: true, Metric: true, Smooth: true, Quadratic: true, LeastSide: compute.LeastGroupedSide}
}

// Validate implements Prior.
func (a Adaptive) Validate() error {
	if err := cmp.Or(notNegative("the noise", a.Sigma, a.Epsilon), notNegative("the pilot's lambda", a.PilotLambda)); err != nil {
		return err
	}
	switch {
	case a.Sigma == 0 || a.Epsilon == 0:
		return errors.New("the adaptive prior needs a noise level above 0")
	case a.Pilot != nil:
		return a.Pilot.Validate()
	}
	return nil
}

// Identity implements Prior.
func (a Adaptive) Identity() map[string]any {
	identity := map[string]any{"Prior": "adaptive", "Sigma": a.Sigma, "Epsilon": a.Epsilon, "Correlation": a.Correlation, "Counts": a.Counts}
	if a.Pilot != nil {
		identity["Pilot"], identity["PilotLambda"] = a.Pilot.Identity(), a.PilotLambda
	}
	return identity
}

// Reach implements Prior. It is the pilot's, and two windows.
func (a Adaptive) Reach(axis int, c Coupling) int {
	own := 2 * [3]int{compute.MaxMixTaps, compute.WindowSide, compute.WindowSide}[axis]
	if a.Pilot != nil {
		return own + a.Pilot.Reach(axis, c)
	}
	return own + 2*compute.SearchWidth + compute.WindowSide
}

// Value implements Prior. A window belongs to the pixel in the middle of its first plane.
func (a Adaptive) Value(x Image, over volume.Box) (value float64) {
	// The box is padded by two windows, since those within one of an edge have another multiplicity.
	box := over.Padded([3]int{2 * compute.MaxMixTaps, 2 * compute.WindowSide, 2 * compute.WindowSide}).Intersect(x.Box())
	b := host.New()
	w, image := &Workspace{Backend: b}, b.View(x.Within(box))
	defer w.release()
	form, product := newWindowForm(w, image.Shape()), w.Buffer(image.Shape())
	form.load(a, 1)
	form.Pilot, form.Variance = b.View(a.pilot.Within(box)), b.View(levelsWithin(a.levels, box, over, x.Shape.Components))
	form.apply(product, image)
	w.Dot(image, product, &value)
	return value / 2
}

// Mismatch implements Prior. It is what a step costs where the pilot is flat.
func (a Adaptive) Mismatch(_ int, _, own, theirs Image) (cost float64) {
	const side = compute.WindowSide
	for i, value := range own.Data {
		cost += (theirs.Data[i] - value) * (theirs.Data[i] - value) / varianceAt(a.Counts, value)
	}
	return cost * (side*side - 1) / (12 * side * a.Epsilon * a.Epsilon * a.Sigma)
}

// Build implements Prior.
func (a Adaptive) Build(w *Workspace, domain compute.Shape, constrained bool) Regulariser {
	p := &adaptivePrior{smoothBase: newSmoothBase(w, domain, a.Counts), stated: a, form: newWindowForm(w, domain)}
	p.form.Pilot, p.form.Variance = w.Buffer(domain), p.variance
	if a.Pilot != nil {
		p.pilotPrior = a.Pilot.Build(w, domain, constrained)
	}
	return p
}

// adaptivePrior is lambda/2 x'Qx. The problem keeps Q times each of its vectors, so a trial applies Q once.
type adaptivePrior struct {
	smoothBase
	stated Adaptive
	form   *windowForm
	// pilotPrior is nil if the pilot comes from collaborative filtering.
	pilotPrior Regulariser
	// findPilot moves x to the pilot. It is nil once that is done.
	findPilot func(context.Context) error
}

func (p *adaptivePrior) curvature() (typical, bound float64) {
	return p.overVariance(p.lambda * p.scale / (p.stated.Epsilon * p.stated.Epsilon * p.stated.Sigma))
}

func (p *adaptivePrior) addGradient(c *composite, move vector, beta float64) {
	p.Combine(c.candidate.timesQ, 1, c.x.timesQ, beta, move.timesQ, compute.Unbounded())
	p.Combine(c.target, 1, c.target, p.lambda, c.candidate.timesQ, compute.Unbounded())
}

func (p *adaptivePrior) advance(c *composite, move vector, beta float64) smoothSums {
	var distance, value float64
	p.Combine(c.target, 1, c.nextMove.image, -beta, move.image, compute.Unbounded())
	p.Combine(c.candidate.timesQ, 1, c.nextMove.timesQ, -beta, move.timesQ, compute.Unbounded())
	p.Dot(c.target, c.candidate.timesQ, &distance)
	p.Combine(c.candidate.timesQ, 1, c.x.timesQ, 1, c.nextMove.timesQ, compute.Unbounded())
	p.Dot(c.candidate.image, c.candidate.timesQ, &value)
	return func() compute.HessianSums {
		return compute.HessianSums{Value: p.lambda * value / 2, Bregman: p.lambda * max(distance, 0) / 2}
	}
}

func (p *adaptivePrior) along(c *composite, direction vector, alpha float64) smoothSums {
	var xx, dx, dd float64
	if direction.image == nil {
		p.Dot(c.x.image, c.x.timesQ, &xx)
	} else {
		p.Dot(direction.image, c.x.timesQ, &dx)
		p.Dot(direction.image, direction.timesQ, &dd)
	}
	return func() compute.HessianSums {
		along := compute.Along{Change: p.lambda * alpha * (dx + alpha*dd/2), Slope: p.lambda * (dx + alpha*dd)}
		return compute.HessianSums{Value: p.lambda * xx / 2, Along: along}
	}
}

func (p *adaptivePrior) frozen(origin [3]int) (Prior, error) {
	a := p.stated
	levels, err := p.levels()
	pilot, unread := p.receive(p.form.Pilot, units{scale: p.scale}, unbounded)
	a.pilot, a.levels = pilot.Placed(origin), levels.Placed(origin)
	return a, cmp.Or(err, unread)
}
