// Package spot measures and cleans the image of one point of light. Its images have one component, and a flat
// one has a depth of one. NaN marks a sample that is missing.
package spot

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// neighbours returns the six points that share a face with p.
func neighbours(p [3]int) (around [6][3]int) {
	for axis := range 3 {
		around[2*axis], around[2*axis+1] = volume.Moved(p, axis, 1), volume.Moved(p, axis, -1)
	}
	return around
}

// Nearest returns the sample that is nearest to a place.
func Nearest(place [3]float64) (p [3]int) {
	for axis, x := range place {
		p[axis] = int(math.Round(x))
	}
	return p
}

const lobes = 4

func lanczos(x float64) float64 {
	switch t := math.Pi * x; {
	case x == 0:
		return 1
	case math.Abs(x) >= lobes:
		return 0
	default:
		return lobes * math.Sin(t) * math.Sin(t/lobes) / (t * t)
	}
}

// Resample returns an image on another grid, whose sample 0 lies at centre and whose samples are step of the old
// ones apart. It interpolates by Lanczos, and repeats the edge. Along Y and X a coarser pixel also integrates over
// its width, whereas the planes along Z are point samples.
func Resample(m volume.Image, to volume.Box, centre, step [3]float64) volume.Image {
	return m.Resample(to, func(axis, at int, add func(int, float64)) {
		x, width := centre[axis]+float64(at)*step[axis], 0.0
		if axis > 0 && step[axis] > 1 {
			width = math.Sqrt(step[axis]*step[axis] - 1) // The old pixel's blur is there already.
		}
		first, weights := lanczosWeights(x, width)
		for i, weight := range weights {
			add(m.Box().Clamp(axis, first+i), weight)
		}
	}).Image()
}

// lanczosWeights gives the mean over a width about x, from the samples that begin at first.
func lanczosWeights(x, width float64) (first int, weights []float64) {
	if width == 0 && x == math.Round(x) {
		return int(x), []float64{1}
	}
	first, points := int(math.Ceil(x-width/2-lobes)), 1+int(math.Ceil(4*width))
	for j := float64(first); j < x+width/2+lobes; j++ {
		weight := 0.0
		for k := range points {
			weight += lanczos(x + width*((float64(k)+0.5)/float64(points)-0.5) - j)
		}
		weights = append(weights, weight)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return first, weights
}

// Trim crops to the least box about sample 0 that loses a negligible share of the light along each axis.
func Trim(m volume.Image) volume.Image {
	const negligible = 1e-4
	return m.Crop(volume.Reaching([3]int{}, m.Radius(1-negligible)))
}
