package engine

import (
	"context"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// smoothPrior is a regulariser with a gradient, which makes it part of f. It needs no inner loop: as a
// Regulariser it is no prior at all, and its proximal step only enforces the constraint.
type smoothPrior interface {
	// observe comes once the data is loaded, before x is.
	observe(m imaging)
	// curvature bounds the second derivative at a sample whose level is one unit, and at any sample.
	curvature() (typical, bound float64)

	// addGradient adds that at x + beta*move to c.target. It may overwrite the candidate and the next move.
	addGradient(c *composite, move pair, beta float64)
	// advance follows it from there to the candidate. It may overwrite c.target.
	advance(c *composite, move pair, beta float64) smoothSums
	// follow does so from x to x + alpha*direction, which may be empty.
	follow(c *composite, direction pair, alpha float64) smoothSums
}

// smoothSums may be called after the next Wait.
type smoothSums func() compute.HessianSums

// notSmooth stands in where the prior is all in g.
type notSmooth struct{}

func (notSmooth) observe(imaging)                              {}
func (notSmooth) curvature() (typical, bound float64)          { return 0, 0 }
func (notSmooth) addGradient(*composite, pair, float64)        {}
func (notSmooth) advance(*composite, pair, float64) smoothSums { return noSums }
func (notSmooth) follow(*composite, pair, float64) smoothSums  { return noSums }

func noSums() compute.HessianSums { return compute.HessianSums{} }

func smoothPart(r Regulariser) smoothPrior {
	if smooth, is := r.(smoothPrior); is {
		return smooth
	}
	return notSmooth{}
}

// weighted is what the smooth priors share: their weight, and the noise's level.
type weighted struct {
	l1Prior
	lambda, scale float64
	// variance is nil unless the noise grows with the level. Smoothing makes it of the data.
	variance  compute.Buffer
	smoothing compute.Operator
}

const (
	// levelSigma is the width, in samples, of the Gaussian that smooths counts into their level.
	levelSigma = 1.5
	// levelReach is where that Gaussian ends.
	levelReach = 4
	// leastLevel, in counts, keeps the prior finite where no photon fell.
	leastLevel = 0.5
)

func newWeighted(w *Workspace, domain compute.Shape, counts bool) weighted {
	p := weighted{l1Prior: l1Prior{Workspace: w}}
	if !counts {
		return p
	}
	blur := compute.ForwardModel{Domain: domain, Boundary: compute.Reflect, PSF: []float64{1}}
	for axis, length := range domain.Extent() {
		// The planes of a stack lie farther apart than its pixels.
		reach := min(length-1, [3]int{1, levelReach, levelReach}[axis])
		var taps, product []float64
		sum := 0.0
		for d := -reach; d <= reach; d++ {
			taps = append(taps, math.Exp(-float64(d*d)/(2*levelSigma*levelSigma)))
			sum += taps[d+reach]
		}
		for _, outer := range blur.PSF {
			for _, tap := range taps {
				product = append(product, outer*tap/sum)
			}
		}
		blur.PSF, blur.PSFExtent[axis] = product, len(taps)
	}
	p.variance, p.smoothing = w.Buffer(domain), w.Forward(blur)
	return p
}

func (p *weighted) Weigh(lambda, scale float64) { p.lambda, p.scale = lambda, scale }

func (p *weighted) observe(m imaging) {
	if p.variance != nil {
		m.setImage(m.dataRows())
		p.smoothing.Apply(p.variance, m.x.image)
		p.Combine(p.variance, p.scale, p.variance, 0, nil, compute.AtLeast(leastLevel))
	}
}

// overLevels returns a curvature over the variance of a sample whose level is one unit, and over the least.
func (p *weighted) overLevels(curvature float64) (typical, bound float64) {
	if p.variance == nil {
		return curvature, curvature
	}
	return curvature / p.scale, curvature / leastLevel
}

// levels returns the variance on the host, or an empty image.
func (p *weighted) levels() (Image, error) {
	if p.variance == nil {
		return Image{}, nil
	}
	return p.read(p.variance)
}

// certify replaces the prior by its tangent at x, which lies below it.
func (p *weighted) certify(m imaging) certificate {
	if m.operator != nil || !m.Complete() {
		return certificate{}
	}
	within := m.minimisers()
	// Unlike TV, these priors can overshoot the range of the data, but by a small part of it.
	overshoot, c := 4*(within.Upper-within.Lower+1), m.composite
	within = compute.Bounds{Lower: max(within.Lower-overshoot, m.lower), Upper: within.Upper + overshoot}
	return c.separableCertificate(step.LooseGap, within, func(*float64) {
		c.fill(c.target, 0)
		c.smooth.addGradient(c, pair{}, 0)
	})
}

// stiffness compares the curvature of a smooth prior with the data term's. Under counts both fall as the
// level rises, so one ratio holds for all samples.
type stiffness struct {
	ofPrior, ofData, bound float64
}

// factor is by how much the prior shortens the step of a well observed sample.
func (s stiffness) factor() float64 {
	if s.ofPrior == 0 {
		return 1
	}
	return 1 + s.ofPrior/s.ofData
}

// useSmooth makes a prior the smooth part of the problem. Its curvature is the same for samples that are observed
// well and badly, so it evens the metric out.
func (c *composite) useSmooth(p smoothPrior) {
	old := c.stiffness
	c.smooth = p
	c.stiffness.ofPrior, c.stiffness.bound = p.curvature()
	if m, factor := c.metric, c.stiffness.factor(); m != nil && m.uneven && c.stiffness != old {
		c.fill(c.target, c.stiffness.ofPrior-old.ofPrior)
		c.Combine(m.Weight, old.factor()/factor, m.Weight, 1/factor, c.target, compute.Unbounded())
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

// levelsWithin returns the variance over a box, and infinity around it, where that silences the terms.
func levelsWithin(levels Image, box, over volume.Box, components int) Image {
	v := volume.NewAt(box, components)
	v.Fill(box, math.Inf(1))
	if levels.Empty() {
		v.Fill(over, 1)
	} else {
		v.Paste(levels.Crop(over))
	}
	return v
}
