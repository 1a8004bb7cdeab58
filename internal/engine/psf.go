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
	for axis, mass := range shells(s.PSF) {
		r, wanted := 0, share*floats.Sum(mass)
		for within := mass[0]; (within < wanted || share >= 1) && r < len(mass)-1; within += mass[r] {
			r++
		}
		radius[axis] = s.Coarse(axis, r)
	}
	return radius
}

// Width is about the full width at half maximum of the PSF within a plane, in whole samples, and at least 2.
func (s Spec) Width() int { return max(int(math.Round(1/math.Sqrt(slices.Max(s.PSF.Data)))), 2) }

// coreLevel is the share of its peak down to which a PSF counts as its core.
const coreLevel = 0.02

// CoreRadius is how far the PSF's core reaches from its centre along each axis, in samples of the data.
func (s Spec) CoreRadius() [3]int {
	radius := coreRadius(s.PSF)
	return [3]int{radius[0], s.Coarse(1, radius[1]), s.Coarse(2, radius[2])}
}

func coreRadius(psf volume.Image) (radius [3]int) {
	if psf.Empty() {
		return radius
	}
	peak, extent := floats.Max(psf.Data), psf.Shape.Extent()
	for i, v := range psf.Data {
		if math.Abs(v) >= coreLevel*peak {
			for axis, at := range [3]int{i / extent[2] / extent[1], i / extent[2] % extent[1], i % extent[2]} {
				radius[axis] = max(radius[axis], at-extent[axis]/2, extent[axis]/2-at)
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

// shells returns, for each axis, the PSF's mass at each distance from its centre.
func shells(psf Image) (mass [3][]float64) {
	extent := psf.Shape.Extent()
	for axis, size := range extent {
		mass[axis] = make([]float64, size/2+1)
	}
	add := func(axis, at int, v float64) { mass[axis][max(at-extent[axis]/2, extent[axis]/2-at)] += v }
	columns := make([]float64, extent[2])
	for i := range extent[0] * extent[1] {
		row := psf.Data[i*len(columns):][:len(columns)]
		for x, v := range row {
			columns[x] += math.Abs(v)
		}
		sum := floats.Norm(row, 1)
		add(0, i/extent[1], sum)
		add(1, i%extent[1], sum)
	}
	for x, sum := range columns {
		add(2, x, sum)
	}
	return mass
}
