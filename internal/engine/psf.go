package engine

import "math"

// BlurRadius is the distance from the PSF's centre that holds a share of its mass, along each axis and in
// samples of the data. A share of 1 takes in every tap.
func (s Spec) BlurRadius(share float64) (radius [3]int) {
	if !s.Blurred() {
		return radius
	}
	for axis, size := range s.PSF.Shape.Extent() {
		r := size / 2
		if share < 1 {
			r = massRadius(s.PSF, axis, share)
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

func massRadius(psf Image, axis int, share float64) (r int) {
	size, stride := psf.Shape.Extent()[axis], [3]int{psf.Shape.Height * psf.Shape.Width, psf.Shape.Width, 1}[axis]
	mass, total := make([]float64, size/2+1), 0.0
	for i, v := range psf.Data {
		at := i / stride % size
		mass[max(at-size/2, size/2-at)] += math.Abs(v)
		total += math.Abs(v)
	}
	for within := mass[0]; within < share*total && r < size/2; within += mass[r] {
		r++
	}
	return r
}
