package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

// upsampled interpolates, bilinearly, an image whose pixels are blocks of bin by bin. The point 0 of the fine box lies
// at corner, in the grid that was binned.
func upsampled(coarse Image, bin int, fine volume.Box, corner [3]int) *volume.Resampled {
	return coarse.Placed([3]int{}).Resample(fine, func(axis, at int, add func(int, float64)) {
		if at += corner[axis]; axis == 0 {
			add(at-coarse.Origin[0], 1)
			return
		}
		last := coarse.Shape.Extent()[axis] - 1
		place := (float64(at)+0.5)/float64(bin) - 0.5 - float64(coarse.Origin[axis])
		left, fraction := math.Modf(min(max(place, 0), float64(last)))
		add(int(left), 1-fraction)
		add(int(left)+1, fraction)
	})
}

func softened(x Image) Image { return x.Smoothed([]float64{0.25, 0.5, 0.25}, 1) }

// halvedPSF is a PSF for pixels twice as high and wide. Both the scene and the data are binned, which blurs it by a triangle.
func halvedPSF(psf Image) Image {
	to := volume.Reaching([3]int{}, [3]int{0, (psf.Shape.Height/2 + 1) / 2, (psf.Shape.Width/2 + 1) / 2})
	return psf.Centred().Resample(to.Slab(0, 0, psf.Shape.Depth), func(axis, at int, add func(int, float64)) {
		if axis == 0 {
			add(at-psf.Shape.Depth/2, 1)
			return
		}
		for i, weight := range []float64{0.5, 1, 0.5} {
			add(2*at+i-1, weight)
		}
	}).Image().Placed([3]int{})
}
