// Package phantom generates test images. Each is square, in rows from the top, with values in [0, 1].
package phantom

import "math"

// ellipse adds a level inside it. Lengths are in half-widths of the image, with y upwards.
type ellipse struct {
	level, a, b, x, y, degrees float64
}

// SheppLogan returns the n x n head phantom of Shepp and Logan (1974), with Toft's higher contrast.
func SheppLogan(n int) []float64 {
	return paint(n, []ellipse{
		{1, 0.69, 0.92, 0, 0, 0},
		{-0.8, 0.6624, 0.874, 0, -0.0184, 0},
		{-0.2, 0.11, 0.31, 0.22, 0, -18},
		{-0.2, 0.16, 0.41, -0.22, 0, 18},
		{0.1, 0.21, 0.25, 0, 0.35, 0},
		{0.1, 0.046, 0.046, 0, 0.1, 0},
		{0.1, 0.046, 0.046, 0, -0.1, 0},
		{0.1, 0.046, 0.023, -0.08, -0.605, 0},
		{0.1, 0.023, 0.023, 0, -0.606, 0},
		{0.1, 0.023, 0.046, 0.06, -0.605, 0},
	})
}

func paint(n int, ellipses []ellipse) []float64 {
	image := make([]float64, n*n)
	for _, e := range ellipses {
		sin, cos := math.Sincos(e.degrees * math.Pi / 180)
		for i := range image {
			x, y := position(n, i)
			u, v := ((x-e.x)*cos+(y-e.y)*sin)/e.a, ((y-e.y)*cos-(x-e.x)*sin)/e.b
			if u*u+v*v <= 1 {
				image[i] += e.level
			}
		}
	}
	// Levels that cancel must give exactly zero.
	for i, v := range image {
		image[i] = min(max(math.Round(v*1e9)/1e9, 0), 1)
	}
	return image
}

// position returns the centre of pixel i, in [-1, 1]^2.
func position(n, i int) (x, y float64) {
	return float64(2*(i%n)+1)/float64(n) - 1, 1 - float64(2*(i/n)+1)/float64(n)
}
