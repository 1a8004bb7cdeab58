// Package noise measures the noise of an image from a few crops of it: how its variance grows with the
// level, and how neighbouring samples share it.
//
// Both are read from the cosine transforms of small blocks. A scene can only add to a block's power, and
// adds most at low frequencies and in some places, so the noise is what the flattest blocks have in common.
// The same samples give the same answer, and samples multiplied by a constant give that answer to scale.
package noise

import (
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

// Model describes the noise of an image, in the units of its samples.
type Model struct {
	// Sigma is the root mean square of the noise over the image. It is 0 if no noise was found.
	Sigma float64
	// The variance at a level is Gain*(level - Offset) + Read^2, and at least Floor, which is that of the
	// darkest parts. Gain is 0 unless the variance clearly grows, and Read then equals Sigma. One image
	// shows only Offset - Read^2/Gain, so Offset is the nearest to 0 that the data allow.
	Gain, Offset, Read, Floor float64
	Correlation               Correlation
	Levels
	// Dark is the level at which the variance of shifted counts should vanish. It is 0 for others.
	Dark float64

	curve curve
	// rise is the ratio of the variance in the brightest parts to that in the darkest.
	rise float64
}

// Variance is that of a sample whose expected value is level. It is asked of every sample, so it copies no
// model and avoids the built-in max.
func (m *Model) Variance(level float64) float64 {
	variance := m.Gain*(level-m.Offset) + m.Read*m.Read
	if variance < m.Floor {
		return m.Floor
	}
	return variance
}

// Counts reports whether the variance grows so much that a Poisson data term serves better than a Gaussian one.
// It does not if the noise is mostly that of rounding.
func (m Model) Counts() bool {
	return m.Gain > 0 && m.rise > tuned.countingRise && (m.Gain > m.Step/20 || m.Sigma > m.Step/2)
}

// Measure estimates the noise from crops of one channel, in which missing samples are NaN. Each plane of
// each colour is taken alone. Crops of 64x64 samples or more serve best, with some 250,000 samples in all.
func Measure(crops []volume.Image) Model {
	m := Model{Levels: measureLevels(crops)}
	if m.TooFew() || m.Contrast == 0 {
		return m
	}
	s := measureBlocks(crops, m.Levels)
	if !m.faint {
		s.blocks = noisyBlocks(s.blocks)
	}
	if len(s.blocks) == 0 {
		return m
	}
	m.fitVariance(s)
	if m.Correlation = measureCorrelation(s, m); !m.Correlation.White() {
		m.fitVariance(s.whitened(m.Correlation))
	}
	// Noise that makes up the spread of most samples is real, however bright the rest.
	if found := m.Sigma > Faintest*m.Contrast || m.spread > 0 && m.Sigma > m.spread/10; !found {
		return Model{Levels: m.Levels}
	}
	m.Contrast = min(m.Contrast, m.Sigma/Faintest)
	return m
}

// fitVariance sets the variance at each level.
func (m *Model) fitVariance(s survey) {
	m.curve = measureCurve(s, m.Levels)
	variance := s.quietest(withoutTexture).variance
	l := m.curve.fit(nil)
	m.rise = m.curve.rise(l)
	switch {
	case m.countsPhotons(l):
		m.Gain, m.Offset, m.Read, m.rise = m.Step, 0, 0, math.Inf(1)
		m.Floor = m.Step * min(m.Mean, max(m.curve[0].level, m.Step/area))
		if m.Least > 0 { // No sample is empty, so the exact line holds down to the darkest.
			m.Floor = min(m.Floor, m.Step*m.Least)
		}
		variance = m.Variance(m.Mean)
	case l.slope > 0 && m.rise > tuned.leastRise:
		m.setLine(l)
		variance = max(variance, m.Variance(m.Mean))
	default:
		// A scene's edges look white too, once correlated noise has been whitened.
		if min(m.Correlation.Y[0], m.Correlation.X[0]) < tuned.strongCorrelation {
			variance = max(variance, s.unevenVariance(variance))
		}
		m.Gain, m.Offset, m.Read, m.Floor = 0, 0, math.Sqrt(variance), variance
	}
	m.Sigma = math.Sqrt(variance)
}

// countsPhotons reports whether the samples are multiples of one step, and vary as that many photons would,
// about as well as by the best line. Gain and offset are then exact.
func (m Model) countsPhotons(best line) bool {
	if len(m.curve) == 0 || m.Step == 0 || m.Least < 0 || math.Abs(math.Remainder(m.Least, m.Step)) > 1e-3*m.Step {
		return false
	}
	if ratio := m.gainFrom(0) / m.Step; m.faint {
		// Faint counts are too far from normal for the measurement to overrule them.
		return ratio > 0.7 && ratio < 4
	}
	exact := line{slope: m.Step}
	near := 0
	for _, r := range m.curve {
		if math.Abs(r.deviation(exact)) <= 3 {
			near++
		}
	}
	return 2*near > len(m.curve) && m.curve.misfit(exact) < m.curve.misfit(best)+tuned.exactCredit
}

// setLine splits the line's intercept into an offset and read noise.
func (m *Model) setLine(l line) {
	darkest := m.curve[0]
	m.Gain, m.Offset = l.slope, max(-l.intercept/l.slope, min(darkest.level, 0))
	m.Read = math.Sqrt(max(l.at(m.Offset), 0))
	m.Floor = min(darkest.variance, max(l.at(darkest.level), darkest.variance/2))
}

// String describes the noise in a few words.
func (m Model) String() string {
	switch {
	case m.TooFew():
		return "too few samples to tell"
	case m.Sigma == 0:
		return "none found"
	}
	text := fmt.Sprintf("sigma %.4g", m.Sigma)
	if m.Gain > 0 {
		text += fmt.Sprintf(", growing as counts do with gain %.4g and offset %.4g", m.Gain, m.Offset)
		if read := m.Read / m.Gain; read >= 0.05 {
			text += fmt.Sprintf(", and read noise of %.3g counts", read)
		}
	}
	if !m.Correlation.White() {
		text += ", " + m.Correlation.String()
	}
	return text
}
