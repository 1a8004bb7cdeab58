package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// BlurRadius is the distance from the PSF's centre that holds a share of its mass, along each axis and in
// samples of the data. A share of 1 takes in every tap.
func (s Spec) BlurRadius(share float64) (radius [3]int) {
	if !s.Blurred() {
		return radius
	}
	return s.coarseRadius(s.PSF.Centred().Radius(share))
}

// Width is about the full width at half maximum of the PSF within a plane, in whole samples, and at least 2.
func (s Spec) Width() int { return max(int(math.Round(1/math.Sqrt(slices.Max(s.PSF.Data)))), 2) }

// coreLevel is the share of its peak down to which a PSF counts as its core.
const coreLevel = 0.02

// CoreRadius is how far the PSF's core reaches from its centre along each axis, in samples of the data.
func (s Spec) CoreRadius() [3]int { return s.coarseRadius(coreRadius(s.PSF)) }

func (s Spec) coarseRadius(r [3]int) [3]int {
	return [3]int{r[0], s.Coarse(1, r[1]), s.Coarse(2, r[2])}
}

func coreRadius(psf volume.Image) (radius [3]int) {
	if psf.Empty() {
		return radius
	}
	peak, centred := floats.Max(psf.Data), psf.Centred()
	for i, v := range psf.Data {
		if math.Abs(v) >= coreLevel*peak {
			for axis, at := range centred.Point(i) {
				radius[axis] = max(radius[axis], at, -at)
			}
		}
	}
	return radius
}

// Coarse converts a length in the result to one in the data, rounding up.
func (s Spec) Coarse(axis, length int) int {
	if axis == 0 || s.Factor <= 1 {
		return length
	}
	return (length + s.Factor - 1) / s.Factor
}
