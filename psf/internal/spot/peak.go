package spot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// Brightest returns the peak of the brightest part of an image. A hot pixel counts for little.
func Brightest(m volume.Image) [3]int {
	peak := largest(m)
	if !lone(m, peak) {
		return peak
	}
	// No sample rises when it is calmed, so most planes cannot beat that of the peak.
	top, planes := math.Inf(-1), []int{peak[0]}
	for z := range m.Shape.Depth {
		planes = append(planes, m.Origin[0]+z)
	}
	for _, z := range planes {
		plane := m.Box().Plane(0, z)
		if floats.Max(m.Row(0, plane.Min, plane.Pixels())) <= top {
			continue
		}
		calm := calmed(m.Crop(plane))
		if p := largest(calm); calm.At(0, p) > top {
			peak, top = p, calm.At(0, p)
		}
	}
	// Smoothing favours a plane that is a little out of focus, so climb from there.
	for k := 0; k < 6; k++ {
		if p := volume.Moved(peak, k/2, 1-k%2*2); m.Box().Holds(p) && m.At(0, p) > m.At(0, peak) {
			peak, k = p, -1
		}
	}
	return peak
}

// calmed cuts each sample down to its higher neighbour, and smooths the plane.
func calmed(plane volume.Image) volume.Image {
	calm := plane.Crop(plane.Box())
	for i := 1; plane.Shape.Width > 4 && i < len(plane.Data)-1; i++ {
		calm.Data[i] = min(plane.Data[i], max(plane.Data[i-1], plane.Data[i+1]))
	}
	for axis := 1; axis < 3; axis++ {
		calm = Filter(calm, axis, []float64{0.25, 0.5, 0.25}, 1)
	}
	return calm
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
