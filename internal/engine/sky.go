package engine

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/volume"
)

// Deconvolution leaves a dark ring round a bright point, unless a lower bound stops it. On a galaxy or a nebula that
// bound must follow the local background. So the smooth lower envelope of the data, the sky, is taken as known.
// The blur leaves so smooth an image as it is, and the solve finds what lies above it.

// skyReach is the radius of the envelope's minimum filter, in blocks as wide as the PSF.
const skyReach = 2

// SkyReach is the distance, in samples along an axis, over which the data decides a local floor.
func (s Spec) SkyReach(axis int) int {
	if !s.LocalFloor || axis == 0 {
		return 0
	}
	return (skyReach + 2) * s.Width()
}

// skyOf returns the sky of a folded observation over its domain. The blocks are aligned with the whole image's.
func (s Spec) skyOf(o Observation) *volume.Resampled {
	side := s.Width()
	means := o.Data.BlockMeans(volume.BlocksOf([3]int{1, side, side}), func(i int) float64 {
		sample := s.Sample(&o, i)
		return sample.Value - sample.Background
	})
	sky := overNeighbours(overNeighbours(means, skyReach, floats.Min), 1, func(v []float64) float64 { return stat.Mean(v, nil) })
	// Deep within a hole nothing is known, so the floor is the lowest of all.
	sky.FillMissing(sky.Data[floats.MinIdx(sky.Data)])
	sky.FillMissing(0)
	if s.Term().Counts {
		for i, v := range sky.Data {
			sky.Data[i] = max(v, 0)
		}
	}
	return upsampled(sky, side, geometryOf(o.Data.Shape, s).domainBox(), o.Data.Origin)
}

// overNeighbours reduces the values that are not NaN within reach of each sample, along rows and then along columns.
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
