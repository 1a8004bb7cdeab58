package points

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/spot"
)

// source is a spot of light in the image.
type source struct {
	spot.Gaussian
	// snr is its peak over the error that noise and clutter put on that.
	snr float64
	// top is its largest sample, or NaN if one is missing from its core. plateau counts the samples that equal it.
	top     float64
	plateau int
}

const (
	// scales of the search each double the width, from a standard deviation of about one pixel.
	scales = 4
	// detection is the height of a maximum, in the standard deviations of its scale.
	detection = 5
	// enough samples give an image's level and noise.
	enough = 20000
)

var spline = []float64{1.0 / 16, 4.0 / 16, 6.0 / 16, 4.0 / 16, 1.0 / 16}

// detect finds the sources of any size whose centres lie within a box of the image. It looks for maxima in the
// starlet transform (Starck and Murtagh) of the projection along Z, and fits each in the image itself.
func detect(m volume.Image, within volume.Box) (sources []source) {
	smooth, depths := project(m)
	// A fit costs more in a stack, and on a coarser scale.
	most := 3000
	if m.Shape.Depth > 1 {
		most = 400
	}
	for scale := range scales {
		sigma := float64(int(1) << scale)
		coarse := smooth.Smoothed(spline, 2<<scale)
		for _, p := range maxima(smooth, coarse, most>>scale) {
			p[0] = depths[smooth.Index(0, p)]
			start := spot.Round(p, 1.2*sigma)
			if slices.ContainsFunc(sources, func(s source) bool { return s.covers(start.Centre, sigma) }) {
				continue
			}
			g, ok := spot.Fit(m, start, 4*sigma)
			if ok && m.Box().Holds(spot.Nearest(g.Centre)) && !slices.ContainsFunc(sources, func(s source) bool { return s.covers(g.Centre, 0) }) {
				sources = append(sources, measure(m, g))
			}
		}
		smooth = coarse
	}
	return slices.DeleteFunc(sources, func(s source) bool { return !within.Holds(spot.Nearest(s.Centre)) })
}

// covers reports whether a place lies in the source's core, or within a distance of its centre.
func (s source) covers(place [3]float64, distance float64) bool {
	y, x := place[1]-s.Centre[1], place[2]-s.Centre[2]
	return y*y+x*x < max(distance*distance, min(s.Covariance[1][1], s.Covariance[2][2]))
}

// project smooths an image a little, and returns the largest value along Z with the plane that has it.
func project(m volume.Image) (projection volume.Image, depths []int) {
	box := m.Box()
	projection, depths = volume.NewAt(box.Plane(0, 0), 1), make([]int, m.Shape.Height*m.Shape.Width)
	for z := box.Min[0]; z < box.Max[0]; z++ {
		plane := m.Crop(box.Plane(0, z))
		if slices.ContainsFunc(plane.Data, math.IsNaN) {
			level, _ := spot.Level(plane.Thinned(enough))
			plane.FillMissing(level)
		}
		for i, v := range plane.Smoothed(spline, 1).Data {
			if z == box.Min[0] || v > projection.Data[i] {
				projection.Data[i], depths[i] = v, z
			}
		}
	}
	return projection, depths
}

// maxima returns the highest local maxima of the difference of two flat images, if they stand above its noise.
func maxima(fine, coarse volume.Image, most int) [][3]int {
	detail := fine.Crop(fine.Box())
	floats.Sub(detail.Data, coarse.Data)
	// In a crowded field the sources inflate the median deviation, so the noise is read from the lower quartile.
	const quartileOfUnitNoise = 0.3186
	sizes := detail.Thinned(enough)
	for i, v := range sizes {
		sizes[i] = math.Abs(v)
	}
	slices.Sort(sizes)
	threshold := max(detection*sizes[len(sizes)/4]/quartileOfUnitNoise, 1e-4*sizes[len(sizes)-1])
	return detail.Maxima(most, func(_ [3]int, v float64) bool { return v > threshold })
}

// measure finds a fitted source's top, and its SNR against an annulus. White noise, read from the differences of
// neighbours, averages out over the core. The rest of the annulus's scatter is smooth clutter, which does not.
func measure(m volume.Image, g spot.Gaussian) source {
	const core = 2.5
	s, metric := source{Gaussian: g, top: math.Inf(-1)}, g.Metric()
	var around, steps []float64
	energy, box := 0.0, m.Box()
	for p := range g.Box(spot.Window + 2).Intersect(box).Points() {
		r2, v, next := metric(g.Offset(p)), m.At(0, p), math.NaN()
		if q := volume.Moved(p, 2, 1); box.Holds(q) {
			next = m.At(0, q)
		}
		switch {
		case r2 < core*core:
			energy += math.Exp(-r2)
			if !(v <= s.top) && !math.IsNaN(s.top) {
				s.top, s.plateau = v, 0
			}
			if v == s.top {
				s.plateau++
			}
		case r2 < (spot.Window+2)*(spot.Window+2) && r2 > 3*3 && !math.IsNaN(v+next):
			around, steps = append(around, v), append(steps, (next-v)/math.Sqrt2)
		}
	}
	_, scatter := spot.Level(around)
	_, noise := spot.Level(steps)
	chance := 1 + 3/math.Sqrt(float64(len(around)))
	clutter := max(scatter*scatter-chance*noise*noise, 0)
	s.snr = g.Peak / math.Sqrt(scatter*scatter/energy+clutter)
	return s
}
