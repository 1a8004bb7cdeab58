package engine

import "github.com/gpufista/gpufista/internal/step"

// With no operator, nearly all the work is in the inner loop of the prior, which slows as the steps of
// neighbours grow unequal. These constants gave the least work in all over noisy and clean images, with
// scattered, thin and large holes, and over fields of 0.001 to 15 counts a sample.
const (
	// holeStride is the weight of a hole over lambda. The prior then moves it by a third of the contrast in a step.
	holeStride = 3
	// zeroWeight is that of a sample with no counts, which has no curvature to limit its step.
	zeroWeight = 0.05
	// zeroShift is added to x in the metric, as a share of the mean or of one count, whichever is less.
	zeroShift = 0.1
	// pointwiseShare replaces toleranceShare where the error is estimated, since no operator magnifies the inner one.
	pointwiseShare = 0.5
)

// pointwise reports a model of that kind whose method was chosen here.
func (m imaging) pointwise() bool { return m.tuned && m.operator == nil && m.prior.Inexact() }

// balance suits the metric to a pointwise model, and returns its weights, given those of the data.
func (m imaging) balance(weight func(i int) float64) func(i int) float64 {
	if m.known.Certificate == step.LooseGap {
		m.innerShare = pointwiseShare
	}
	lambda := m.units.lambda(m.spec.Lambda)
	hole := min(holeStride*lambda, 1)
	if m.term.Counts {
		hole *= min(m.found.mean, 1)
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
