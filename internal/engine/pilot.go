package engine

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/solver"
)

// load sets up the search for the pilot, which waits for the first solve.
func (p *adaptivePrior) load(m *imaging) {
	p.smoothBase.load(m)
	p.form.load(p.stated, p.scale)
	c, origin := m.composite, m.observed.Data.Origin
	switch {
	case p.pilotPrior != nil:
		p.pilotPrior.Weigh(p.lambda*(p.stated.PilotLambda/m.spec.Lambda), p.scale)
		smoothPart(p.pilotPrior).load(m)
		p.findPilot = func(ctx context.Context) error { return c.solveUnder(ctx, p.pilotPrior, calibration.pilotTol) }
	case m.operator != nil || m.Shape.Depth > 1:
		p.findPilot = func(context.Context) error {
			return errors.New("the adaptive prior needs a prior for its pilot, unless a single plane is denoised")
		}
	default:
		m.setImage(m.dataRows())
		p.copy(p.form.Pilot, c.x.image)
		background := m.spec.Background / p.scale
		p.findPilot = func(context.Context) error {
			p.collaborate(c, origin)
			if p.stated.Counts { // Take the background off, and keep clear of the barrier at zero.
				c.fill(c.target, background)
				least := c.lower + startLevel*leastLevel/p.scale
				p.Combine(c.x.image, 1, c.x.image, -1, cmp.Or(c.data.BackgroundImage, c.target), compute.AtLeast(least))
			}
			return nil
		}
	}
}

// prepare finds the pilot, which is also where the solve starts.
func (p *adaptivePrior) prepare(ctx context.Context, c *composite) error {
	if p.findPilot == nil {
		return nil
	}
	if err := p.findPilot(ctx); err != nil {
		return err
	}
	p.copy(p.form.Pilot, c.x.image)
	p.findPilot, c.form = nil, p.form
	c.useSmooth(p)
	return c.mustBegin()
}

// collaborate filters the data in the pilot's buffer into x: first by a hard threshold, then by Wiener's gain.
func (p *adaptivePrior) collaborate(c *composite, origin [3]int) {
	f, noisy, result := p.form, p.form.Pilot, c.x.image
	if f.mixes() {
		noisy, result = f.image, f.product
		p.MixPlanes(noisy, f.Pilot, f.mix(0))
	}
	sigma := p.stated.Sigma / p.scale
	variance := sigma * sigma
	how := compute.Collaboration{
		Noisy: noisy, Guide: noisy, Threshold: calibration.hardThreshold, Spectrum: f.Spectrum, Floor: variance,
		Phase: [2]int{origin[1] % compute.GroupStride, origin[2] % compute.GroupStride},
	}
	if p.stated.Counts {
		how.Slope, how.Floor = variance*p.scale/math.Sqrt(float64(noisy.Shape().Components)), variance*leastLevel
	}
	p.Collaborate(c.candidate.image, how, c.target)
	how.Guide, how.Threshold = c.candidate.image, calibration.wienerThreshold
	p.Collaborate(result, how, c.target)
	if f.mixes() {
		back := f.mix(0)
		back.Transposed = true
		p.MixPlanes(c.x.image, result, back)
	}
}

// solveUnder moves x to the solution under another prior. If it is interrupted, x is as far as it got.
func (c *composite) solveUnder(ctx context.Context, p Regulariser, tol float64) error {
	const mostIterations = 1000
	own, itsCertificate := c.prior, c.certificate
	defer func() { c.prior, c.certificate = own, itsCertificate }()
	c.prior, c.certificate = p, certificate{}
	c.useSmooth(smoothPart(p))
	if err := c.mustBegin(); err != nil {
		return err
	}
	settings := fastestOnPrimal(solver.Settings{Tol: &tol, MaxIter: mostIterations}, c.metric != nil)
	_, err := Drive(ctx, step.Job{Problem: c}, settings)
	return err
}
