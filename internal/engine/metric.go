package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// metric is a composite problem's diagonal scaling, before a solver's thresholds clip it.
type metric struct {
	compute.Metric
	// typical is the value that the thresholds are relative to.
	typical float64
	// guess is the Lipschitz constant to expect in this metric.
	guess float64
	// uneven says that Weight holds A'w, to which a smooth prior adds its curvature.
	uneven bool
	// multiplicative means that a unit step in the metric is the Richardson-Lucy update.
	multiplicative bool
}

// curvatureIn is the factor from the caller's step to the backend's. A metric that follows x carries
// the units of x, which leaves the step a pure number.
func (c *composite) curvatureIn(m *metric) float64 {
	if m.Static {
		return c.units.curvature()
	}
	return 1
}

// metricFor returns the metric that a trial asks for, and the factor for its step.
func (c *composite) metricFor(gamma float64) (m compute.Metric, curvature float64) {
	if c.metric == nil || !(gamma > 1) {
		return compute.Metric{}, c.units.curvature()
	}
	const tiny = 1e-30
	m = c.metric.Metric
	m.Enabled = true
	m.Bounds = compute.Bounds{Lower: max(c.metric.typical/gamma, m.Lower, tiny), Upper: c.metric.typical * gamma}
	return m, c.curvatureIn(c.metric)
}

// Metric implements step.Scaler.
func (c *composite) Metric(gamma float64) (etaSup, guess float64, ok bool) {
	if c.metric == nil {
		return 0, 0, false
	}
	m, curvature := c.metricFor(max(gamma, math.Nextafter(1, 2)))
	return c.units.curvature() / curvature / m.Lower, c.metric.guess * c.stiffness.factor() * curvature, true
}

// Multiplicative implements step.Multiplier.
func (c *composite) Multiplicative() bool { return c.metric != nil && c.metric.multiplicative }

// Longer steps for samples that are barely observed, or dark, save outer iterations and cost inner
// ones. These floors gave the least work in all, over ten deblurring, inpainting and Poisson problems.
const (
	// The least weight in the metric: of a sample in a hole, of one beyond a blurred image's edge, and
	// under Richardson-Lucy, where it only keeps the quotient finite.
	holeWeight, marginWeight, multiplicativeWeight = 0.02, 0.2, 1e-4
	// darkLevel is the least level that the metric follows, as a fraction of the mean count.
	darkLevel = 0.01
)

// setHessianMetric sets the metric (71) of Rebegoldi and Calatroni, which is the Hessian of
// weighted squares with no operator.
func (m *imaging) setHessianMetric() {
	least := math.Inf(1)
	m.sendRows(m.metric.Weight, bySample(func(i int) float64 {
		_, variance := m.term.square(m.sample(i))
		least = min(least, 1/(variance*m.typicalWeight))
		return 1 / (variance * m.typicalWeight)
	}))
	m.metric.Static, m.metric.typical = true, max(m.stats.mean, m.units.scale/2)
	m.metric.guess, m.metric.Floor = m.typicalWeight/m.units.curvature(), least
}

// setSplitGradientMetric sets the metric x/A'w of the Poisson terms, or 1/A'w for squares. A'w says
// how well each sample is observed, and falls to nothing outside the field of view and in holes.
func (m *imaging) setSplitGradientMetric() {
	spec, fullWeight := m.spec, m.geometry.binGain()
	m.metric.Static, m.metric.typical, m.metric.guess = !m.term.Counts, 1/fullWeight, 1
	m.metric.Floor = holeWeight * fullWeight
	if spec.Blurred() {
		m.metric.Floor = marginWeight * fullWeight
	}
	if m.term.Counts {
		m.metric.typical *= max(m.stats.mean/m.units.scale, 0.5)
		m.metric.Shift = m.units.centre / m.units.scale
	}
	switch {
	case m.settings.Method == solver.RichardsonLucy:
		m.metric.Floor = multiplicativeWeight * fullWeight
		m.metric.multiplicative = m.term.multiplicative && !spec.Penalised() && spec.Ridge == 0
	case m.term.Counts && (m.tuned || m.operator == nil):
		m.metric.Shift += m.leastBackground() / m.units.scale
		m.metric.Lower = darkLevel * m.metric.typical
	}
	if m.metric.Weight == nil {
		return
	}
	weights := vector{image: m.metric.Weight, timesA: m.candidate.timesA}
	m.metric.uneven = true
	if m.Missing || m.Weighted || m.proxDominated() {
		weight := func(i int) float64 {
			if s := m.sample(i); volume.Finite(s.Value) {
				return math.Abs(s.Weight) / m.typicalWeight
			}
			return 0
		}
		if m.proxDominated() {
			weight = m.balance(weight)
		}
		m.sendRows(weights.prediction(), bySample(weight))
	} else {
		m.fill(weights.prediction(), 1)
	}
	if m.operator != nil {
		m.operator.Adjoint(weights.image, weights.timesA)
	}
}

// With no operator, nearly all the work is in the inner loop of the prior, which slows as the steps of
// neighbours grow unequal. These constants gave the least work in all over noisy and clean images, with
// scattered, thin and large holes, and over fields of 0.001 to 15 counts a sample.
const (
	// holeStride is the weight of a missing sample, divided by lambda. The prior then moves it by a third of the contrast in a step.
	holeStride = 3
	// zeroWeight is that of a sample with no counts, which has no curvature to limit its step.
	zeroWeight = 0.05
	// zeroShift is added to x in the metric, as a share of the mean or of one count, whichever is less.
	zeroShift = 0.1
	// directShare replaces toleranceShare where the error is estimated, since no operator magnifies the inner one.
	directShare = 0.5
)

// proxDominated reports a model of that kind, if its method is not bound to a paper.
func (m *imaging) proxDominated() bool { return m.tuned && m.operator == nil && m.prior.Inexact() }

// balance suits the metric to such a model, so that neighbours take similar steps. It returns its weights, given those of the data.
func (m *imaging) balance(weight func(i int) float64) func(i int) float64 {
	if m.certificate.grade == step.LooseGap {
		m.innerShare = directShare
	}
	lambda := m.units.lambda(m.spec.Lambda)
	hole := min(holeStride*lambda, 1)
	if m.term.Counts {
		hole *= min(m.stats.mean, 1)
		m.metric.Shift += zeroShift * min(m.metric.typical, 1/m.units.scale)
		// At the minimum z/x reaches 1 + 2*axes*lambda. A first step that allows for twice that stays clear of the barrier.
		m.metric.guess += 4 * float64(m.Shape.Axes()) * lambda
	}
	linearAtZero := m.term.Counts && m.term.quadratic == nil
	return func(i int) float64 {
		if linearAtZero && m.observed.Data.Data[i] == 0 {
			// Short steps here would leave an error in the dual field that the gap magnifies.
			return zeroWeight
		}
		return max(weight(i), hole)
	}
}
