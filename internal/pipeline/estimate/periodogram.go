package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// periodogram returns the mean power of the planes under a Hann window, scaled so that white noise has its
// variance. Planes that are mostly near holes are passed over, and if all are it returns nil.
func periodogram(tiles []tile, side int) []float64 {
	const leastOpen = 0.1
	whole, total := make([]float64, side*side), make([]float64, side*side)
	hann := func(i int) float64 { return math.Pow(math.Sin(math.Pi*(float64(i)+0.5)/float64(side)), 2) }
	for i := range whole {
		whole[i] = hann(i/side) * hann(i%side)
	}
	values, energy, grid := make([]complex128, len(whole)), 0.0, norm{grid: [3]int{1, side, side}}
	for _, t := range tiles {
		for plane := range slices.Chunk(t.Data, len(whole)) {
			window := whole
			if bridge(plane, side); floats.HasNaN(plane) {
				plane = slices.Clone(plane)
				window = closeHoles(plane, side)
				floats.Mul(window, whole)
			}
			open := floats.Dot(window, window)
			if open < leastOpen*floats.Dot(whole, whole) {
				continue
			}
			mean := floats.Dot(plane, window) / floats.Sum(window)
			for i, v := range plane {
				values[i] = complex((v-mean)*window[i], 0)
			}
			grid.transform(values)
			for i, v := range values {
				total[i] += real(v)*real(v) + imag(v)*imag(v)
			}
			energy += open
		}
	}
	if energy == 0 {
		return nil
	}
	floats.Scale(1/energy, total)
	return total
}

// bridge fills each hole that is one sample wide with a cubic along its row or its column.
func bridge(plane []float64, side int) {
	for i := range plane {
		for _, line := range [2]struct{ at, step int }{{i % side, 1}, {i / side, side}} {
			if s := line.step; math.IsNaN(plane[i]) && line.at >= 2 && line.at < side-2 {
				plane[i] = (4*(plane[i-s]+plane[i+s]) - plane[i-2*s] - plane[i+2*s]) / 6
			}
		}
	}
}

// closeHoles sets a plane's holes to 0, and returns a window that closes smoothly around them. No filling would do:
// the steep rim of a clipped star has power at every frequency, which would pass for an error of the PSF.
func closeHoles(plane []float64, side int) []float64 {
	const guard, smoothing, passes = 6, 3, 3
	window := volume.NewAt(volume.Box{Max: [3]int{1, side, side}}, 1)
	for i, v := range plane {
		if math.IsNaN(v) {
			plane[i], window.Data[i] = 0, 1
		}
	}
	for i, holes := range window.BoxSum(guard + passes*smoothing).Data {
		window.Data[i] = max(1-holes, 0)
	}
	for range passes {
		window = window.BoxSum(smoothing)
		floats.Scale(1.0/((2*smoothing+1)*(2*smoothing+1)), window.Data)
	}
	return window.Data
}
