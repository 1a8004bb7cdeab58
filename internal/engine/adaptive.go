package engine

import (
	"cmp"
	"context"
	"errors"
	"math"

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
// keeps its means. The prior is cheap where the pilot has detail, and dear where it has none.
type Adaptive struct {
	// Sigma is the standard deviation of the noise where v is 1.
	Sigma, Epsilon float64
	Correlation    noise.Correlation
	Counts         bool
	// AxisWeights are those of the pilots that it proposes.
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
	// Two windows are needed round it, since those within one of an edge count differently.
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
		cost += (theirs.Data[i] - value) * (theirs.Data[i] - value) / countsOr1(a.Counts, value)
	}
	return cost * (side*side - 1) / (12 * side * a.Epsilon * a.Epsilon * a.Sigma)
}

// Build implements Prior.
func (a Adaptive) Build(w *Workspace, domain compute.Shape, constrained bool) Regulariser {
	p := &adaptivePrior{weighted: newWeighted(w, domain, a.Counts), stated: a, form: newWindowForm(w, domain)}
	p.form.Pilot, p.form.Variance = w.Buffer(domain), p.variance
	if a.Pilot != nil {
		p.first = a.Pilot.Build(w, domain, constrained)
	}
	return p
}

// adaptivePrior is lambda/2 x'Qx. The problem keeps Q times each of its images, as it keeps A times them, so a trial
// applies Q once.
type adaptivePrior struct {
	weighted
	stated Adaptive
	form   *windowForm
	// first is the pilot's regulariser, if it has one.
	first Regulariser
	// pilotSolve is nil once the pilot is known.
	pilotSolve func(context.Context) error
}

func (p *adaptivePrior) observe(m imaging) {
	p.weighted.observe(m)
	p.form.load(p.stated, p.scale)
	c, origin := m.composite, m.observed.Data.Origin
	switch {
	case p.first != nil:
		p.first.Weigh(p.lambda*(p.stated.PilotLambda/m.spec.Lambda), p.scale)
		smoothPart(p.first).observe(m)
		p.pilotSolve = func(ctx context.Context) error { return c.solveUnder(ctx, p.first, fitted.pilotTol) }
	case m.operator != nil || m.Shape.Depth > 1:
		p.pilotSolve = func(context.Context) error {
			return errors.New("the adaptive prior needs a prior for its pilot, unless a single plane is denoised")
		}
	default:
		m.setImage(m.dataRows())
		p.copy(p.form.Pilot, c.x.image)
		background := m.spec.Background / p.scale
		p.pilotSolve = func(context.Context) error {
			p.collaborate(c, origin)
			if p.stated.Counts {
				c.fill(c.target, background)
				p.Combine(c.x.image, 1, c.x.image, -1, cmp.Or(c.data.BackgroundImage, c.target), compute.AtLeast(c.lower+startLevel*leastLevel/p.scale))
			}
			return nil
		}
	}
}

// prepare finds the pilot, which is also where the solve starts.
func (p *adaptivePrior) prepare(ctx context.Context, c *composite) error {
	if p.pilotSolve == nil {
		return nil
	}
	if err := p.pilotSolve(ctx); err != nil {
		return err
	}
	p.copy(p.form.Pilot, c.x.image)
	p.pilotSolve, c.form = nil, p.form
	c.useSmooth(p)
	return c.mustBegin()
}

// collaborate filters the data, which waits in the pilot's buffer, into x.
func (p *adaptivePrior) collaborate(c *composite, origin [3]int) {
	f, noisy, result := p.form, p.form.Pilot, c.x.image
	if f.mixes() {
		noisy, result = f.image, f.product
		p.MixPlanes(noisy, f.Pilot, f.mix(0))
	}
	sigma := p.stated.Sigma / p.scale
	unit := sigma * sigma
	how := compute.Collaboration{
		Noisy: noisy, Guide: noisy, Threshold: fitted.hardThreshold, Spectrum: f.Spectrum, Floor: unit,
		Phase: [2]int{origin[1] % compute.GroupStride, origin[2] % compute.GroupStride},
	}
	if p.stated.Counts {
		how.Slope, how.Floor = unit*p.scale/math.Sqrt(float64(noisy.Shape().Components)), unit*leastLevel
	}
	p.Collaborate(c.candidate.image, how, c.target)
	how.Guide, how.Threshold = c.candidate.image, fitted.wienerThreshold
	p.Collaborate(result, how, c.target)
	if f.mixes() {
		back := f.mix(0)
		back.Transposed = true
		p.MixPlanes(c.x.image, result, back)
	}
}

func (p *adaptivePrior) curvature() (typical, bound float64) {
	return p.overLevels(p.lambda * p.scale / (p.stated.Epsilon * p.stated.Epsilon * p.stated.Sigma))
}

func (p *adaptivePrior) addGradient(c *composite, move pair, beta float64) {
	p.Combine(c.candidate.curved, 1, c.x.curved, beta, move.curved, compute.Unbounded())
	p.Combine(c.target, 1, c.target, p.lambda, c.candidate.curved, compute.Unbounded())
}

func (p *adaptivePrior) advance(c *composite, move pair, beta float64) smoothSums {
	var distance, value float64
	p.Combine(c.target, 1, c.nextMove.image, -beta, move.image, compute.Unbounded())
	p.Combine(c.candidate.curved, 1, c.nextMove.curved, -beta, move.curved, compute.Unbounded())
	p.Dot(c.target, c.candidate.curved, &distance)
	p.Combine(c.candidate.curved, 1, c.x.curved, 1, c.nextMove.curved, compute.Unbounded())
	p.Dot(c.candidate.image, c.candidate.curved, &value)
	return func() compute.HessianSums {
		return compute.HessianSums{Value: p.lambda * value / 2, Bregman: p.lambda * max(distance, 0) / 2}
	}
}

func (p *adaptivePrior) follow(c *composite, direction pair, alpha float64) smoothSums {
	var xx, dx, dd float64
	if direction.image == nil {
		p.Dot(c.x.image, c.x.curved, &xx)
	} else {
		p.Dot(direction.image, c.x.curved, &dx)
		p.Dot(direction.image, direction.curved, &dd)
	}
	return func() compute.HessianSums {
		along := compute.Along{Change: p.lambda * alpha * (dx + alpha*dd/2), Slope: p.lambda * (dx + alpha*dd)}
		return compute.HessianSums{Value: p.lambda * xx / 2, Along: along}
	}
}

func (p *adaptivePrior) frozen(origin [3]int) (Prior, error) {
	a := p.stated
	levels, err := p.levels()
	pilot, unread := p.receive(p.form.Pilot, units{scale: p.scale}, false)
	a.pilot, a.levels = pilot.Placed(origin), levels.Placed(origin)
	return a, cmp.Or(err, unread)
}
