package spot

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// Brightest returns the peak of the brightest part of an image. A hot pixel counts for little.
func Brightest(m volume.Image) [3]int {
	if peak := largest(m); !lone(m, peak) {
		return peak
	}
	calm := m.Crop(m.Box())
	for i := 1; m.Shape.Width > 4 && i < len(m.Data)-1; i++ {
		calm.Data[i] = min(m.Data[i], max(m.Data[i-1], m.Data[i+1]))
	}
	for axis := 1; axis < 3; axis++ {
		calm = Filter(calm, axis, []float64{0.25, 0.5, 0.25}, 1)
	}
	// Smoothing favours a plane that is a little out of focus, so climb from there.
	peak := largest(calm)
	for k := 0; k < 6; k++ {
		if p := volume.Moved(peak, k/2, 1-k%2*2); m.Box().Holds(p) && m.At(0, p) > m.At(0, peak) {
			peak, k = p, -1
		}
	}
	return peak
}

func largest(m volume.Image) [3]int {
	i, e := floats.MaxIdx(m.Data), m.Shape.Extent()
	return [3]int{m.Origin[0] + i/(e[1]*e[2]), m.Origin[1] + i/e[2]%e[1], m.Origin[2] + i%e[2]}
}

// lone reports that a sample towers over both of its neighbours along Y, or along X.
func lone(m volume.Image, p [3]int) bool {
	values := Thinned(m.Data, 200)
	slices.Sort(values)
	level := values[len(values)/2]
	shoulder := func(axis, side int) bool {
		q := volume.Moved(p, axis, side)
		return m.Box().Holds(q) && m.At(0, q)-level > (m.At(0, p)-level)/4
	}
	return !shoulder(1, 1) && !shoulder(1, -1) || !shoulder(2, 1) && !shoulder(2, -1)
}
