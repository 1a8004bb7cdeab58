package estimate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// transferPower is the spectrum of AA' on a grid, scaled to be about 1 at frequency zero. Under a binning, each of
// the fine samples within a bin reaches the data through a kernel of its own, and their powers add.
func transferPower(psf volume.Image, factor int, grid [3]int) []float64 {
	factor = max(factor, 1)
	power, phases := make([]float64, volume.Count(grid)), factor*factor
	for phase := range phases {
		bin, shift := [3]int{1, factor, factor}, [3]int{0, phase / factor, phase % factor}
		psf.Placed(shift).Resample(volume.Box{Max: grid}, func(axis, at int, add func(int, float64)) {
			// The PSF wraps round the grid.
			for first := at * bin[axis]; first < shift[axis]+psf.Shape.Extent()[axis]; first += grid[axis] * bin[axis] {
				for k := range bin[axis] {
					add(first+k, 1)
				}
			}
		}).Image().AddPower(power)
	}
	floats.Scale(1/float64(phases), power)
	return power
}

// busiest returns the few crops that vary the most.
func busiest(crops []crop) []crop {
	for i, c := range crops {
		crops[i].activity = activity(c.Image)
	}
	slices.SortStableFunc(crops, func(a, b crop) int { return cmp.Compare(b.activity, a.activity) })
	return crops[:min(len(crops), spectra.crops)]
}

// periodogram returns the mean power of the planes under a Hann window, scaled so that white noise has its
// variance. Planes that are mostly near holes are skipped, and if all are it returns nil.
func periodogram(crops []crop, side int) []float64 {
	hannWindow, total := volume.Tukey(side, side, 1), make([]float64, side*side)
	windowed, energy := volume.NewAt(volume.Box{Max: [3]int{1, side, side}}, 1), 0.0
	for _, c := range crops {
		for plane := range slices.Chunk(c.Data, len(hannWindow)) {
			window := hannWindow
			if fillNarrowHoles(plane, side); floats.HasNaN(plane) {
				plane = slices.Clone(plane)
				window = maskHoles(plane, side)
				floats.Mul(window, hannWindow)
			}
			open := floats.Dot(window, window)
			if open < spectra.leastOpen*floats.Dot(hannWindow, hannWindow) {
				continue
			}
			mean := floats.Dot(plane, window) / floats.Sum(window)
			for i, v := range plane {
				windowed.Data[i] = (v - mean) * window[i]
			}
			windowed.AddPower(total)
			energy += open
		}
	}
	if energy == 0 {
		return nil
	}
	floats.Scale(1/energy, total)
	return total
}

// fillNarrowHoles fills each hole that is one sample wide with a cubic along its row or its column.
func fillNarrowHoles(plane []float64, side int) {
	for i := range plane {
		for _, line := range [2]struct{ at, step int }{{i % side, 1}, {i / side, side}} {
			if s := line.step; math.IsNaN(plane[i]) && line.at >= 2 && line.at < side-2 {
				plane[i] = (4*(plane[i-s]+plane[i+s]) - plane[i-2*s] - plane[i+2*s]) / 6
			}
		}
	}
}

// maskHoles sets a plane's holes to 0, and returns a window that falls smoothly to 0 around them. No filling would do:
// the steep rim of a clipped star has power at every frequency, which would pass for an error of the PSF.
func maskHoles(plane []float64, side int) []float64 {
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
