package noise

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/sys/order"
)

// ErrNoGain is wrapped by the error of an image whose noise gives no gain.
var ErrNoGain = errors.New("the gain cannot be estimated")

// Calibration says that the counts are (sample - Offset)/Gain, with Gaussian noise of Read counts on top.
type Calibration struct{ Gain, Offset, Read float64 }

// Known is what the user knows of a calibration. The rest is 0 or nil.
type Known struct {
	Gain         float64
	Offset, Read *float64
}

// Calibrate completes a calibration, for samples that are taken to be counts. The note, if any, says what was assumed.
func (m Model) Calibrate(k Known) (c Calibration, note string, err error) {
	offset, read := *cmp.Or(k.Offset, new(0.0)), *cmp.Or(k.Read, new(0.0))
	switch {
	case k.Gain > 0 && m.Sigma == 0:
		return Calibration{k.Gain, offset, read}, "", nil
	case m.Sigma == 0:
		return c, "", fmt.Errorf("%w: the image shows no noise (%v)", ErrNoGain, m)
	case m.exact() && offset == 0 && read == 0 && cmp.Or(k.Gain, m.Gain) == m.Gain:
		return Calibration{Gain: m.Gain}, "", nil
	case k.Gain > 0:
		return m.split(m.lineOfSlope(k.Gain), k), "", nil
	}
	if k.Offset == nil || k.Read == nil {
		if l := m.curve.fit(nil); l.slope > 0 && m.curve.rise(l) > tuned.leastGivenRise {
			return m.split(l, k), "", nil
		}
	}
	if k.Offset == nil {
		if read == 0 {
			offset = min(m.Least, 0)
		}
		note = fmt.Sprintf("the noise hardly changes with the level, so the offset cannot be estimated and is taken as %g", offset)
	}
	// The variance would vanish gain*read^2 below the offset, so the gain is a fixed point.
	gain := m.gainFrom(offset)
	if read > 0 {
		gain = m.Sigma / read
		for range 20 {
			gain = math.Sqrt(gain * m.gainFrom(offset-gain*read*read))
		}
	}
	if !(gain > 0) {
		return c, "", fmt.Errorf("%w: the image does not lie above the offset %g", ErrNoGain, offset)
	}
	return Calibration{gain, offset, read}, note, nil
}

// split divides a line's intercept between the offset and the read noise, which one image cannot tell apart.
func (m Model) split(l line, k Known) Calibration {
	zero := -l.intercept / l.slope
	switch {
	case k.Read != nil:
		return Calibration{l.slope, *cmp.Or(k.Offset, new(zero+l.slope**k.Read**k.Read)), *k.Read}
	case k.Offset != nil:
		return Calibration{l.slope, *k.Offset, math.Sqrt(max(l.at(*k.Offset), 0)) / l.slope}
	}
	// The result cannot fall below the offset, which therefore stays below the darkest parts.
	darkest := m.darkest()
	offset := min(max(zero, min(darkest.level, 0)), darkest.level)
	variance := max(l.at(offset), 0)
	if m.Least < offset {
		// Only read noise takes samples there.
		sigma := (offset - m.Least) / 4
		variance = max(variance, min(darkest.variance, sigma*sigma))
	}
	return Calibration{l.slope, offset, math.Sqrt(variance) / l.slope}
}

func (m Model) darkest() reading {
	if len(m.curve) == 0 {
		return reading{level: m.Mean, variance: m.Sigma * m.Sigma}
	}
	return m.curve[0]
}

// lineOfSlope fits the intercept to the darker half of the curve, which says the most about it.
func (m Model) lineOfSlope(slope float64) line {
	var intercepts []float64
	for _, r := range append(slices.Clone(m.curve[:len(m.curve)/2]), m.darkest()) {
		intercepts = append(intercepts, r.variance-slope*r.level)
	}
	return line{slope, order.Median(intercepts)}
}

// AsGaussian describes noise that is taken to be Gaussian.
func (m Model) AsGaussian() string {
	if m.Sigma == 0 {
		return m.String()
	}
	return fmt.Sprintf("Gaussian with sigma %.4g, %v", m.Sigma, m.Correlation)
}

// AsCounts describes noise that is taken to be that of counts.
func (m Model) AsCounts(c Calibration) string {
	return fmt.Sprintf("photon counts with gain %.4g, offset %.4g and read noise %.3g (sigma %.4g in all), %v",
		c.Gain, c.Offset, c.Read, m.Sigma, m.Correlation)
}
