// Package estimate finds from an image what its user does not know: the level of its noise, the gain
// and offset of its camera, and the weight lambda of the prior.
//
// It reads a few boxes of the image, never all of a large one. The same samples give the same answer,
// and samples multiplied by a constant give that answer to scale.
package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/models"
)

// Box is a part of one frame, with all its channels.
type Box struct {
	Frame          int
	Origin, Extent [3]int
}

// Source is an image, or a series of them that will share one estimate.
type Source struct {
	// Shape is that of one frame. Frames counts them; 0 means 1.
	Shape  compute.Shape
	Frames int
	// Read returns a box, which the caller may change. NaN and infinite samples are missing.
	Read func(Box) (models.Image, error)
	// Background, unless it is nil, returns the same box of the Poisson background.
	Background func(Box) (models.Image, error)
}

func copyBox(dst models.Image, to [3]int, src models.Image, from, extent [3]int) {
	for c := range src.Shape.Channels {
		for z := range extent[0] {
			for y := range extent[1] {
				i, j := index(dst.Shape, c, to[0]+z, to[1]+y, to[2]), index(src.Shape, c, from[0]+z, from[1]+y, from[2])
				copy(dst.Data[i:i+extent[2]], src.Data[j:])
			}
		}
	}
}

func index(s compute.Shape, c, z, y, x int) int { return ((c*s.Depth+z)*s.Height+y)*s.Width + x }

func volume(extent [3]int) int { return extent[0] * extent[1] * extent[2] }

// tile is a box and its samples, in which every missing one is NaN.
type tile struct {
	Box
	models.Image
}

// survey reads about so many boxes of an extent, spread evenly over the frames and the image.
func (s Source) survey(ctx context.Context, extent [3]int, count int) ([]tile, error) {
	if s.Shape.Len() <= 0 {
		return nil, fmt.Errorf("the image of shape %v has no samples", s.Shape)
	}
	var tiles []tile
	for _, box := range s.spread(extent, count) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		image, err := s.Read(box)
		if err != nil {
			return nil, err
		}
		for i, v := range image.Data {
			if math.IsInf(v, 0) {
				image.Data[i] = math.NaN()
			}
		}
		tiles = append(tiles, tile{box, image})
	}
	return tiles, nil
}

// spread covers the source with boxes, and keeps at most count of them. They come in the order in which
// files are stored.
func (s Source) spread(extent [3]int, count int) []Box {
	size := s.Shape.Extent()
	cells := [4]int{max(s.Frames, 1)}
	total := cells[0]
	for axis, n := range size {
		cells[1+axis] = max((n+extent[axis]/2)/extent[axis], 1)
		total *= cells[1+axis]
	}
	var boxes []Box
	for _, cell := range scatter(cells, total, count) {
		box := Box{Extent: extent}
		for axis := 2; axis >= 0; axis-- {
			n := cells[1+axis]
			box.Origin[axis] = (size[axis] - extent[axis]) / 2
			if n > 1 {
				box.Origin[axis] = (size[axis] - extent[axis]) * (cell % n) / (n - 1)
			}
			cell /= n
		}
		box.Frame = cell
		boxes = append(boxes, box)
	}
	return boxes
}

// scatter picks count cells of a grid by Kronecker's sequence, which is even along every axis and
// cannot fall into step with a periodic scene.
func scatter(cells [4]int, total, count int) []int {
	var picked []int
	if total <= count {
		for cell := range total {
			picked = append(picked, cell)
		}
		return picked
	}
	steps := [4]float64{math.Sqrt(3), math.Sqrt(7), math.Sqrt2, math.Phi}
	for k := 0; len(picked) < count; k++ {
		cell := 0
		for axis, n := range cells {
			_, position := math.Modf(0.5 + float64(k)*steps[axis])
			cell = cell*n + int(position*float64(n))
		}
		if at, found := slices.BinarySearch(picked, cell); !found {
			picked = slices.Insert(picked, at, cell)
		}
	}
	return picked
}

// fitExtent returns a box of about so many pixels that is as near to the wanted proportions as the
// image allows.
func fitExtent(image [3]int, proportions [3]float64, pixels int) [3]int {
	var extent [3]int
	for scale := 1.0; volume(extent) < pixels && extent != image; scale *= 1.01 {
		for axis, n := range image {
			extent[axis] = min(max(int(scale*proportions[axis]/slices.Max(proportions[:])), 1), n)
		}
	}
	return extent
}

// rounded coarsens a ratio that will be sorted, so that values which tie in one sample type also tie
// in another.
func rounded(ratio float64) float64 { return math.Floor(ratio*4096 + 1/math.Pi) }
