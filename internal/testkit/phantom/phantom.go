// Package phantom generates test images. Each is square, in rows from the top, with values in [0, 1].
package phantom

import (
	"math"
	"math/rand/v2"
)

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

// Shapes returns an n x n image of two ellipses, a triangle and a cross, on black.
func Shapes(n int) []float64 {
	image := paint(n, []ellipse{{0.25, 0.65, 0.33, -0.2, 0.5, 0}, {0.25, 0.45, 0.2, -0.15, 0.5, 0}})
	for i := range image {
		x, y := position(n, i)
		dx, dy := math.Abs(x-0.45), math.Abs(y+0.45)
		switch {
		case x > -0.8 && y < -0.1 && x-y < 0.05:
			image[i] = 0.75
		case max(dx, dy) < 0.33 && min(dx, dy) < 0.04:
			image[i] = 1
		}
	}
	return image
}

// Cell returns an n x n cell as fluorescence shows it: a dim body and a nucleus, with bright vesicles.
func Cell(n int) []float64 {
	random := rand.New(rand.NewPCG(1, 1))
	parts := []ellipse{{0.12, 0.8, 0.55, 0, 0, 25}, {0.3, 0.24, 0.18, -0.15, -0.05, 40}}
	for range 40 {
		sin, cos := math.Sincos(2 * math.Pi * random.Float64())
		reach, radius := 0.3+0.25*random.Float64(), 0.02+0.03*random.Float64()
		parts = append(parts, ellipse{0.3 + 0.5*random.Float64(), radius, radius, reach * cos, reach * sin, 0})
	}
	return paint(n, parts)
}

// Moon returns an n x n cratered disc, lit from the right, on a black sky.
func Moon(n int) []float64 {
	const radius = 0.62
	random := rand.New(rand.NewPCG(2, 2))
	surface := []ellipse{{0.8, 2, 2, 0, 0, 0}}
	for range 120 {
		size := 0.01 + 0.12*math.Pow(random.Float64(), 4)
		x, y := radius*(2*random.Float64()-1), radius*(2*random.Float64()-1)
		surface = append(surface, ellipse{0.1, size, size, x, y, 0}, ellipse{-0.25, 0.85 * size, 0.85 * size, x, y, 0})
	}
	image := paint(n, surface)
	for i := range image {
		x, y := position(n, i)
		light := 0.0
		if heightSq := radius*radius - x*x - y*y; heightSq > 0 {
			light = max(0.8*x+0.6*math.Sqrt(heightSq), 0) / radius
		}
		image[i] *= light
	}
	return image
}

// Stars returns an n x n image of single bright pixels, away from the edge.
func Stars(n, count int) []float64 {
	random, image, border := rand.New(rand.NewPCG(3, 3)), make([]float64, n*n), n/16
	for range count {
		image[(border+random.IntN(n-2*border))*n+border+random.IntN(n-2*border)] = 0.5 + random.Float64()/2
	}
	return image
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
