package engine

import (
	"math"

	"gonum.org/v1/gonum/floats"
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
