package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// A bright point that is sharpened digs a moat in whatever it stands on, unless a bound stops it. On a galaxy or a
// nebula that bound must follow the ground. So the smooth lower envelope of the data, the sky, is taken as known.
// The blur leaves it as it is, and the solve finds what stands above it.

// skyReach is how many blocks, each as wide as the PSF, the envelope looks to each side for the darkest.
const skyReach = 2

// Width is about the full width at half maximum of the PSF within a plane, in whole samples, and at least 2.
func (s Spec) Width() int { return max(int(math.Round(1/math.Sqrt(slices.Max(s.PSF.Data)))), 2) }

// SkyReach is the distance, in samples along an axis, over which the data decides a local floor.
func (s Spec) SkyReach(axis int) int {
	if !s.LocalFloor || axis == 0 {
		return 0
	}
	return (skyReach + 2) * s.Width()
}

// skyOf returns the sky of a folded observation over its domain. The blocks are aligned with the whole image's.
func (s Spec) skyOf(o Observation) Image {
	side, box := s.Width(), o.Data.Box()
	blockOf := func(at int) int { return int(math.Floor(float64(at) / float64(side))) }
	grid := box
	for axis := 1; axis < 3; axis++ {
		grid.Min[axis], grid.Max[axis] = blockOf(box.Min[axis]), blockOf(box.Max[axis]-1)+1
	}
	means, counts := volume.NewAt(grid, o.Data.Shape.Components), volume.NewAt(grid, o.Data.Shape.Components)
	o.Data.Visit(box, func(c int, p [3]int, row []float64) {
		first, blocks := o.Data.Index(c, p), means.Index(c, [3]int{p[0], blockOf(p[1]), 0})
		for i := range row {
			if sample := s.Sample(&o, first+i); finite(sample.Value) {
				means.Data[blocks+blockOf(p[2]+i)] += sample.Value - sample.Background
				counts.Data[blocks+blockOf(p[2]+i)]++
			}
		}
	})
	floats.Div(means.Data, counts.Data)
	sky := overNeighbours(overNeighbours(means, skyReach, floats.Min), 1, func(v []float64) float64 { return floats.Sum(v) / float64(len(v)) })
	// Deep within a hole nothing is known, so the floor is the lowest of all.
	known := slices.DeleteFunc(slices.Clone(sky.Data), math.IsNaN)
	lowest := 0.0
	if len(known) > 0 {
		lowest = slices.Min(known)
	}
	for i, v := range sky.Data {
		if math.IsNaN(v) {
			sky.Data[i] = lowest
		}
		if s.Term().Counts {
			sky.Data[i] = max(sky.Data[i], 0)
		}
	}
	domain := geometryOf(o.Data.Shape, s).domainBox()
	over := domain
	for axis, at := range o.Data.Origin {
		over.Min[axis], over.Max[axis] = over.Min[axis]+at, over.Max[axis]+at
	}
	return enlarged(sky, side, over).Placed(domain.Min)
}

// addSky adds it to a row of the view, if the model has one.
func (m *Model) addSky(c int, p [3]int, row []float64) {
	if !m.sky.Empty() {
		floats.Add(row, m.sky.Row(c, p, len(row)))
	}
}

// overNeighbours reduces the values that are not NaN within a square round each sample.
func overNeighbours(im Image, reach int, reduce func([]float64) float64) Image {
	var near []float64
	for _, axis := range [...]struct{ stride, length int }{{1, im.Shape.Width}, {im.Shape.Width, im.Shape.Height}} {
		out := volume.NewAt(im.Box(), im.Shape.Components)
		for i := range out.Data {
			at := i / axis.stride % axis.length
			near = near[:0]
			for d := -min(reach, at); d <= min(reach, axis.length-1-at); d++ {
				if v := im.Data[i+d*axis.stride]; !math.IsNaN(v) {
					near = append(near, v)
				}
			}
			if out.Data[i] = math.NaN(); len(near) > 0 {
				out.Data[i] = reduce(near)
			}
		}
		im = out
	}
	return im
}

// aboveSky is a prior of what stands above the sky.
type aboveSky struct {
	Prior
	sky Image
}

func (a aboveSky) Value(x Image, over volume.Box) float64 {
	rest := x.Crop(x.Box().Intersect(a.sky.Box()))
	floats.Sub(rest.Data, a.sky.Within(rest.Box()).Data)
	return a.Prior.Value(rest, over)
}
