package computetest

import (
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

func checkWavelets(f *fixture) {
	type size struct {
		shape  compute.Shape
		levels int
	}
	sizes := sized(f, []size{
		{Shape(1, 1, 1, 1), 2}, {Shape(1, 1, 1, 24), 3}, {Shape(1, 1, 12, 1), 2}, {Shape(1, 1, 2, 2), 1},
		{Shape(1, 1, 20, 12), 2}, {Shape(2, 4, 4, 4), 2}, {Shape(1, 1, 3, 5), 0},
	}, []size{
		{Shape(1, 1, 64, 64), 6}, {Shape(3, 1, 40, 136), 3}, {Shape(1, 1, 34, 66), 1}, {Shape(1, 8, 1, 1), 3}, {Shape(1, 4, 1, 36), 2},
		{Shape(1, 12, 4, 1), 2}, {Shape(2, 24, 8, 40), 3}, {Shape(1, 1, 1, 1000), 3}, {Shape(1, 1, 136, 264), 2},
	})
	for _, family := range []string{"haar", "db4"} {
		for _, s := range sizes {
			w := compute.Wavelet{Shape: s.shape, Family: family, Levels: s.levels}
			f.Case(fmt.Sprintf("%s %v at %d levels", family, s.shape, s.levels), func(f *fixture) { checkWavelet(f, w) })
		}
	}
	for name, w := range map[string]compute.Wavelet{
		"an unknown family": {Shape: Shape(1, 1, 4, 4), Family: "db5", Levels: 1},
		"too many levels":   {Shape: Shape(1, 1, 4, 12), Family: "haar", Levels: 3},
	} {
		f.Case(name, func(f *fixture) { checkRefused(f, "the plan", f.Backend.NewWavelet(&f.arena, w), w.Shape) })
	}
}

func checkWavelet(f *fixture, w compute.Wavelet) {
	n := w.Shape.Len()
	x, c := f.Uniform(n, -1, 1), f.Uniform(n, -1, 1)
	coefficients, image := bothWays(f, planned(f, f.Backend.NewWavelet, w), w.Shape, w.Shape, x, c)
	tolerance := f.Roundoff(16*float64(w.Levels), 1)
	f.AllNear("the coefficients", coefficients, slowWavelet(w, x), tolerance)
	// An orthonormal map's adjoint is the one image that it takes back to c.
	f.AllNear("the transform of the adjoint", slowWavelet(w, image), c, tolerance)
	f.Near("<Wx, c>", innerProduct(coefficients, c), innerProduct(x, image), f.Roundoff(8, float64(n)))
}

// slowWavelet follows the definition at compute.Wavelet.Filters, one coefficient at a time.
func slowWavelet(w compute.Wavelet, image []float64) []float64 {
	low, high := w.Filters()
	data, s := slices.Clone(image), w.Shape
	strides := [3]int{s.Height * s.Width, s.Width, 1}
	for level := range w.Levels {
		corner := w.Level(level).Extent()
		for axis, n := range corner {
			source := slices.Clone(data)
			for i := range data {
				at := [3]int{i / strides[0] % s.Depth, i / strides[1] % s.Height, i % s.Width}
				if n == 1 || at[0] >= corner[0] || at[1] >= corner[1] || at[2] >= corner[2] {
					continue
				}
				filter, k := low, at[axis]
				if k >= n/2 {
					filter, k = high, k-n/2
				}
				data[i] = 0
				for tap, weight := range filter {
					position := (2*k + tap + 1 - len(filter)/2 + n*len(filter)) % n
					data[i] += weight * source[i+(position-at[axis])*strides[axis]]
				}
			}
		}
	}
	return data
}
