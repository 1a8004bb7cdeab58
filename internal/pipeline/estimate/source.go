// Package estimate finds from an image what its user does not know: its noise, by package noise, its background,
// how well the PSF fits it, and the best prior with its weight lambda.
//
// It reads a few crops of the image, never all of a large one. The same samples give the same answer,
// and samples multiplied by a constant give that answer to scale.
package estimate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
)

// Source is an image, or a series of them that will share one estimate.
type Source struct {
	// Shape is that of one frame. Frames counts them; 0 means 1.
	Shape  volume.Shape
	Frames int
	// Read returns a box, which the caller may change. NaN and infinite samples are missing.
	Read func(frame int, box volume.Box) (volume.Image, error)
	// Background, unless it is nil, returns the same box of the Poisson background.
	Background func(frame int, box volume.Box) (volume.Image, error)
	// Precision, unless it is nil, returns for the same box the noise's variance over each sample's own.
	Precision func(frame int, box volume.Box) (volume.Image, error)
	// Holes says that samples are to be inpainted, as opposed to a few being flawed.
	Holes bool

	// Noise is what MeasureNoise found. All other estimates need it.
	Noise *noise.Model
	// Mismatch is zero, and darkness nil, until it has been measured.
	Mismatch Mismatch
	darkness *Darkness
}

// crop is a box of one frame, in which every missing sample is NaN.
type crop struct {
	frame int
	volume.Image
	// activity is set by those who rank crops, and weight says how many others a crop stands for.
	activity, weight float64
}

// survey covers the frames with boxes of an extent, and reads at most count of them, in the order in which files are stored.
func (s Source) survey(ctx context.Context, extent [3]int, count int) ([]crop, error) {
	if s.Shape.Len() <= 0 {
		return nil, fmt.Errorf("the image of shape %v has no samples", s.Shape)
	}
	size, cells := s.Shape.Extent(), [4]int{max(s.Frames, 1)}
	for axis, n := range size {
		cells[1+axis] = max((n+extent[axis]/2)/extent[axis], 1)
	}
	var crops []crop
	for _, cell := range scatter(cells, count) {
		var origin [3]int
		for axis := 2; axis >= 0; axis-- {
			n := cells[1+axis]
			origin[axis] = (size[axis] - extent[axis]) / 2
			if n > 1 {
				origin[axis] = (size[axis] - extent[axis]) * (cell % n) / (n - 1)
			}
			cell /= n
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		image, err := s.Read(cell, volume.BoxAt(origin, extent))
		if err != nil {
			return nil, err
		}
		image.FillMissing(math.NaN())
		crops = append(crops, crop{frame: cell, Image: image.Placed(origin)})
	}
	return crops, nil
}

// scatter picks count cells of a grid by Kronecker's sequence, which is even along every axis and
// cannot fall into step with a periodic scene.
func scatter(cells [4]int, count int) (picked []int) {
	if total := cells[0] * cells[1] * cells[2] * cells[3]; total <= count {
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
	for scale := 1.0; volume.Count(extent) < pixels && extent != image; scale *= 1.01 {
		for axis, n := range image {
			extent[axis] = min(max(int(scale*proportions[axis]/slices.Max(proportions[:])), 1), n)
		}
	}
	return extent
}
