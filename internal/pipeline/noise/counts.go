package noise

import (
	"errors"
	"fmt"
	"math"
)

// ErrNoGain is wrapped by the error of an image whose noise gives no gain.
var ErrNoGain = errors.New("the gain cannot be estimated")

// Calibration returns the gain and offset that turn the samples into photon counts, for a user who says that
// they are such. The offset is estimated unless it is given. The note, if any, says what was assumed.
func (m Model) Calibration(knownOffset *float64) (gain, offset float64, note string, err error) {
	if m.Sigma == 0 {
		return 0, 0, "", fmt.Errorf("%w: the image shows no noise (%v)", ErrNoGain, m)
	}
	if m.exact() && (knownOffset == nil || *knownOffset == 0) {
		return m.Gain, 0, "", nil
	}
	if knownOffset == nil {
		if l := m.curve.fit(nil); l.slope > 0 && m.curve.rise(l) > 1.25 {
			return l.slope, -l.intercept / l.slope, "", nil
		}
		knownOffset = new(min(m.Least, 0))
		note = fmt.Sprintf("the noise hardly changes with the level, so the offset cannot be estimated and is taken as %g", *knownOffset)
	}
	if gain = m.gainFrom(*knownOffset); !(gain > 0) {
		return 0, 0, "", fmt.Errorf("%w: the image does not lie above the offset %g", ErrNoGain, *knownOffset)
	}
	return gain, *knownOffset, note, nil
}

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

// Excess is the variance over that of Poisson counts at the same levels. It is 1 unless that is
// clearly wrong.
func (m Model) Excess() float64 {
	gain := m.gainFrom(0)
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
		return fmt.Sprintf("the noise grows with the level, as that of counts with gain %.3g and offset %.4g does; "+
			"the Poisson model with an estimated gain may do better than the Gaussian one", m.Gain, m.Offset)
	case !poisson || m.Sigma == 0:
		return ""
	case m.Gain == 0 && len(m.curve) >= 4 && m.flatOverWideRange():
		return fmt.Sprintf("the noise has sigma %.3g at every level, unlike that of counts; the Gaussian model may do better", m.Sigma)
	case excess != 1:
		return fmt.Sprintf("the noise has %.3g times the variance of photon counts; give the gain and offset, or have them estimated", excess)
	}
	return ""
}

// flatOverWideRange reports whether the variance stays the same while the level more than trebles.
func (m Model) flatOverWideRange() bool {
	low, high := m.curve[1], m.curve[len(m.curve)-2]
	return high.level > 3*low.level && high.level > 0 && high.variance < 1.3*low.variance
}
