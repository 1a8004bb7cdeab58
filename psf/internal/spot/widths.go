package spot

import (
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

// Widths returns the full width at half maximum along each axis through a spot's peak, in samples. It is 0 along
// an axis on which the spot does not fall to half.
func Widths(m volume.Image) (widths [3]float64) {
	const fine = 16
	peak := Brightest(m)
	for axis, n := range m.Shape.Extent() {
		if n == 1 {
			continue
		}
		line := volume.Reaching(peak, [3]int{}).Slab(axis, m.Origin[axis], m.Origin[axis]+n)
		centre, step := [3]float64{}, [3]float64{1, 1, 1}
		centre[axis], step[axis] = float64(m.Origin[axis]), 1.0/fine
		profile := Resample(m.Crop(line), line.Slab(axis, 0, fine*(n-1)+1), centre, step).Data
		top := fine * (peak[axis] - m.Origin[axis])
		for i := max(top-fine, 0); i < min(fine*(peak[axis]-m.Origin[axis]+1), len(profile)); i++ {
			if profile[i] > profile[top] {
				top = i
			}
		}
		if width := (halfWay(profile, top, 1) + halfWay(profile, top, -1)) / fine; !math.IsNaN(width) {
			widths[axis] = width
		}
	}
	return widths
}

// halfWay is the distance in one direction at which a profile falls to half of its top, or NaN.
func halfWay(profile []float64, top, direction int) float64 {
	half := profile[top] / 2
	for i := top + direction; i >= 0 && i < len(profile); i += direction {
		if profile[i] < half {
			return float64((i-top)*direction) - (half-profile[i])/(profile[i-direction]-profile[i])
		}
	}
	return math.NaN()
}
