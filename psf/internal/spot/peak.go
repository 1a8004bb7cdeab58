package spot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
)

// Brightest returns the peak of the brightest part of an image. A hot pixel counts for little.
func Brightest(m volume.Image) [3]int {
	peak := m.Peak()
	if !isSpike(m, peak) {
		return peak
	}
	// Despiking raises no maximum, so starting with the peak's plane lets most others be skipped.
	top, planes := math.Inf(-1), []int{peak[0]}
	for z := range m.Shape.Depth {
		planes = append(planes, m.Origin[0]+z)
	}
	for _, z := range planes {
		plane := m.Box().Plane(0, z)
		if floats.Max(m.Row(0, plane.Min, plane.Pixels())) <= top {
			continue
		}
		smooth := despiked(m.Crop(plane))
		if p := smooth.Peak(); smooth.At(0, p) > top {
			peak, top = p, smooth.At(0, p)
		}
	}
	// Smoothing favours a plane that is a little out of focus, so climb from there.
	for {
		around := neighbours(peak)
		higher := slices.IndexFunc(around[:], func(p [3]int) bool { return m.Box().Holds(p) && m.At(0, p) > m.At(0, peak) })
		if higher < 0 {
			return peak
		}
		peak = around[higher]
	}
}

// despiked caps each sample at its higher neighbour along X, and smooths the plane.
func despiked(plane volume.Image) volume.Image {
	smooth := plane.Crop(plane.Box())
	for i := 1; plane.Shape.Width > 4 && i < len(plane.Data)-1; i++ {
		smooth.Data[i] = min(plane.Data[i], max(plane.Data[i-1], plane.Data[i+1]))
	}
	return smooth.Smoothed([]float64{0.25, 0.5, 0.25}, 1)
}

// isSpike reports that a sample is over four times as far above the median as both of its neighbours along Y, or along X.
func isSpike(m volume.Image, p [3]int) bool {
	level := order.Median(m.Thinned(200))
	shoulder := func(axis, side int) bool {
		q := volume.Moved(p, axis, side)
		return m.Box().Holds(q) && m.At(0, q)-level > (m.At(0, p)-level)/4
	}
	return !shoulder(1, 1) && !shoulder(1, -1) || !shoulder(2, 1) && !shoulder(2, -1)
}
