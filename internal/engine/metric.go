package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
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
