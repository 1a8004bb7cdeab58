package engine

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// smoothPrior is a regulariser with a gradient, which makes it part of f. It needs no inner loop: its part
// in g is zero, so its proximal step only enforces the constraint.
type smoothPrior interface {
	// load comes once the data is loaded, before x is.
	load(m *imaging)
	// curvature bounds the second derivative at a sample whose level is one unit, and at any sample.
	curvature() (typical, bound float64)

	// addGradient adds the gradient at y = x + beta*move to c.target. It may overwrite the candidate and the next move.
	addGradient(c *composite, move vector, beta float64)
	// advance finds the value at the candidate, and the Bregman distance to there from y. It may overwrite c.target.
	advance(c *composite, move vector, beta float64) smoothSums
	// along follows the prior from x to x + alpha*direction. With an empty direction it finds the value at x.
	along(c *composite, direction vector, alpha float64) smoothSums
}

// smoothSums may be called after the next Wait.
type smoothSums func() compute.HessianSums

// notSmooth stands in where the prior is all in g.
type notSmooth struct{}

func (notSmooth) load(*imaging)                                  {}
func (notSmooth) curvature() (typical, bound float64)            { return 0, 0 }
func (notSmooth) addGradient(*composite, vector, float64)        {}
func (notSmooth) advance(*composite, vector, float64) smoothSums { return noSums }
func (notSmooth) along(*composite, vector, float64) smoothSums   { return noSums }

func noSums() compute.HessianSums { return compute.HessianSums{} }

func smoothPart(r Regulariser) smoothPrior {
	if smooth, is := r.(smoothPrior); is {
		return smooth
	}
	return notSmooth{}
}

// smoothBase is what the smooth priors share.
type smoothBase struct {
	// l1Prior has a weight of zero, and is the prior's part in g.
	l1Prior
	lambda, scale float64
	// variance is that of the noise in each sample, and nil unless they are counts. It is the data after smoothing.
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

func newSmoothBase(w *Workspace, domain compute.Shape, counts bool) smoothBase {
	p := smoothBase{l1Prior: l1Prior{Workspace: w}}
	if counts {
		p.variance, p.smoothing = w.Buffer(domain), w.Forward(levelBlur(domain))
	}
	return p
}

func levelBlur(domain compute.Shape) compute.ForwardModel {
	// The planes of a stack lie farther apart than its pixels.
	radius := [3]int{min(domain.Depth-1, 1), min(domain.Height-1, levelReach), min(domain.Width-1, levelReach)}
	support := volume.Reaching([3]int{}, radius)
	var taps []float64
	for p := range support.Points() {
		taps = append(taps, math.Exp(-float64(p[0]*p[0]+p[1]*p[1]+p[2]*p[2])/(2*levelSigma*levelSigma)))
	}
	floats.Scale(1/floats.Sum(taps), taps)
	return compute.ForwardModel{Domain: domain, Boundary: compute.Reflect, PSF: taps, PSFExtent: support.Extent()}
}

func (p *smoothBase) Weigh(lambda, scale float64) { p.lambda, p.scale = lambda, scale }

func (p *smoothBase) load(m *imaging) {
	if p.variance != nil {
		m.setImage(m.dataRows())
		p.smoothing.Apply(p.variance, m.x.image)
		p.Combine(p.variance, p.scale, p.variance, 0, nil, compute.AtLeast(leastLevel))
	}
}

// overVariance divides a curvature by the variance of a sample whose level is one unit, and by the least variance.
func (p *smoothBase) overVariance(curvature float64) (typical, bound float64) {
	if p.variance == nil {
		return curvature, curvature
	}
	return curvature / p.scale, curvature / leastLevel
}

// levels returns the variance on the host, or an empty image.
func (p *smoothBase) levels() (Image, error) {
	if p.variance == nil {
		return Image{}, nil
	}
	return p.read(p.variance)
}

// certify replaces the prior by its tangent at x, which lies below it.
func (p *smoothBase) certify(m *imaging) certificate {
	if m.operator != nil || !m.Complete() {
		return certificate{}
	}
	within := m.minimisers()
	// Unlike TV, these priors can overshoot the range of the data, but by a small part of it.
	overshoot, c := 4*(within.Upper-within.Lower+1), m.composite
	within = compute.Bounds{Lower: max(within.Lower-overshoot, m.lower), Upper: within.Upper + overshoot}
	return c.separableCertificate(step.LooseGap, within, func(*float64) {
		c.fill(c.target, 0)
		c.smooth.addGradient(c, vector{}, 0)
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

// useSmooth makes a prior the smooth part of the problem, and puts its curvature into the metric in place of the last
// one's. That is the same for samples that are observed well and badly, so it evens the metric out.
func (c *composite) useSmooth(p smoothPrior) {
	old := c.stiffness
	c.smooth = p
	c.stiffness.ofPrior, c.stiffness.bound = p.curvature()
	if m, factor := c.metric, c.stiffness.factor(); m != nil && m.uneven && c.stiffness != old {
		c.fill(c.target, c.stiffness.ofPrior-old.ofPrior)
		c.Combine(m.Weight, old.factor()/factor, m.Weight, 1/factor, c.target, compute.Unbounded())
	}
}

// levelsWithin returns an image of box that holds the variance within over. Elsewhere it is infinite, which drops the terms.
func levelsWithin(levels Image, box, over volume.Box, components int) Image {
	v := volume.Filled(box, components, math.Inf(1))
	if levels.Empty() {
		v.Fill(over, 1)
	} else {
		v.Paste(levels.Crop(over))
	}
	return v
}

// varianceAt is the relative variance of a sample at a level.
func varianceAt(counts bool, level float64) float64 {
	if counts {
		return max(level, leastLevel)
	}
	return 1
}
