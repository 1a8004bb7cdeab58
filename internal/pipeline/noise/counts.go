package noise

import (
	"fmt"
	"math"
	"slices"
)

// exact reports whether the samples were found to be whole photons.
func (m Model) exact() bool { return math.IsInf(m.rise, 1) }

// gainFrom is the variance over the level above an offset, and 0 if the image is not above it.
func (m Model) gainFrom(offset float64) float64 {
	if len(m.curve) > 0 {
		return m.curve.fit(&offset).slope
	}
	if m.Mean <= offset {
		return 0
	}
	return m.Sigma * m.Sigma / (m.Mean - offset)
}

// Shifted returns the model of the same counts plus a constant, given their read noise.
func (m Model) Shifted(by, readNoise float64) Model {
	m.Offset, m.Mean, m.Least, m.Greatest = m.Offset+by, m.Mean+by, m.Least+by, m.Greatest+by
	m.curve, m.Dark = slices.Clone(m.curve), by-readNoise*readNoise
	for i := range m.curve {
		m.curve[i].level += by
	}
	return m
}

// Excess is the variance over that of Poisson counts at the same levels above Dark. It is 1 unless that is
// clearly wrong.
func (m Model) Excess() float64 {
	gain := m.gainFrom(m.Dark)
	if m.exact() {
		gain = m.Gain
	}
	if m.Sigma == 0 || len(m.curve) == 0 || gain > 1/1.6 && gain < 1.6 || m.faint && gain > 0.3 && gain < 3 {
		return 1
	}
	return gain
}

// Contradiction returns a warning if the noise is clearly not of the chosen kind, and else nothing.
// For Poisson noise the samples must have been counts.
func (m Model) Contradiction(poisson bool) string {
	switch excess := m.Excess(); {
	case !poisson && m.Counts():
		return fmt.Sprintf("the noise grows with the level, as that of counts with gain %.3g and offset %.4g does, "+
			"but it is taken as Gaussian; --noise auto would allow for that", m.Gain, m.Offset)
	case !poisson || m.Sigma == 0:
		return ""
	case m.Gain == 0 && len(m.curve) >= 4 && m.flatOverWideRange():
		return fmt.Sprintf("the noise has sigma %.3g at every level, unlike that of counts; --noise auto would take it as Gaussian", m.Sigma)
	case excess != 1:
		return fmt.Sprintf("the noise has %.3g times the variance of photon counts; "+
			"give --gain and --offset, or --noise auto to estimate them", excess)
	}
	return ""
}

// flatOverWideRange reports whether the variance stays the same while the level more than trebles.
func (m Model) flatOverWideRange() bool {
	low, high := m.curve[1], m.curve[len(m.curve)-2]
	return high.level > 3*low.level && high.level > 0 && high.variance < 1.3*low.variance
}
