package engine

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// fillHoles replaces each NaN by the mean of the smallest block around it that holds data. Holes
// then start near their answer, instead of taking an iteration for each pixel of their width.
func fillHoles(im Image) {
	if !slices.ContainsFunc(im.Data, math.IsNaN) {
		return
	}
	if im.Shape.Pixels() == 1 {
		for i, v := range im.Data {
			if math.IsNaN(v) {
				im.Data[i] = 0
			}
		}
		return
	}
	s := im.Shape
	coarse := volume.New(s.WithExtent([3]int{(s.Depth + 1) / 2, (s.Height + 1) / 2, (s.Width + 1) / 2}))
	parent := func(i int) int {
		x, y, z, c := i%s.Width, i/s.Width%s.Height, i/(s.Width*s.Height)%s.Depth, i/s.Pixels()
		return ((c*coarse.Shape.Depth+z/2)*coarse.Shape.Height+y/2)*coarse.Shape.Width + x/2
	}
	counts := make([]uint8, len(coarse.Data))
	for i, v := range im.Data {
		if !math.IsNaN(v) {
			coarse.Data[parent(i)] += v
			counts[parent(i)]++
		}
	}
	for i, n := range counts {
		coarse.Data[i] /= float64(n)
	}
	fillHoles(coarse)
	for i, v := range im.Data {
		if math.IsNaN(v) {
			im.Data[i] = coarse.Data[parent(i)]
		}
	}
}
