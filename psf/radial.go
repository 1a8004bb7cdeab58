package psf

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// radial is a function of the distance from the optical axis. It gives a value for each plane.
type radial func(r float64) []float64

// pixelRule is a quadrature across a pixel, whose nodes run from 0 to 1.
type pixelRule struct{ nodes, weights []float64 }

// evenly spreads n points across a pixel.
func evenly(n int) (rule pixelRule) {
	for i := range n {
		rule.nodes, rule.weights = append(rule.nodes, (float64(i)+0.5)/float64(n)), append(rule.weights, 1)
	}
	return rule
}

// fillRadially integrates f over each pixel.
func (p *PSF) fillRadially(rule pixelRule, pixel [2]float64, f radial) {
	n := len(rule.nodes)
	position := func(offset, sub, axis int) float64 { return (float64(offset) + rule.nodes[sub] - 0.5) * pixel[axis] }
	m, sum := p.image(), make([]float64, p.Extent[0])
	box := m.Box()
	for y := range p.Extent[1]/2 + 1 {
		for x := range p.Extent[2]/2 + 1 {
			clear(sum)
			for sub := range n * n {
				floats.AddScaled(sum, rule.weights[sub/n]*rule.weights[sub%n], f(math.Hypot(position(y, sub/n, 0), position(x, sub%n, 1))))
			}
			for _, mirror := range [4][3]int{{0, y, x}, {0, -y, x}, {0, y, -x}, {0, -y, -x}} {
				for z := 0; z < len(sum) && box.Holds(mirror); z++ {
					m.Data[m.Index(0, volume.Moved(mirror, 0, box.Min[0]+z))] = sum[z]
				}
			}
		}
	}
}

// memoised evaluates f once at each radius.
func (f radial) memoised() radial {
	known := map[float64][]float64{}
	return func(r float64) []float64 {
		if known[r] == nil {
			known[r] = f(r)
		}
		return known[r]
	}
}

// interpolated evaluates f only at multiples of step, with cubics between them. An intensity is band-limited,
// so this loses little. Each call overwrites the result of the last.
func (f radial) interpolated(step float64) radial {
	var table [][]float64
	var values []float64
	return func(r float64) []float64 {
		whole, t := math.Modf(r / step)
		for len(table) < int(whole)+3 {
			table = append(table, f(float64(len(table))*step))
		}
		values = append(values[:0], table[0]...)
		clear(values)
		weights := [4]float64{-t * (t - 1) * (t - 2) / 6, (t*t - 1) * (t - 2) / 2, -t * (t + 1) * (t - 2) / 2, t * (t*t - 1) / 6}
		for k, weight := range weights {
			i := int(whole) + k - 1
			floats.AddScaled(values, weight, table[max(i, -i)])
		}
		for z, v := range values {
			values[z] = max(v, 0)
		}
		return values
	}
}

// times is the product of two functions.
func (f radial) times(g radial) radial {
	return func(r float64) []float64 {
		first := f(r)
		return floats.MulTo(make([]float64, len(first)), first, g(r))
	}
}

// throughPinhole convolves f with a disk. period is the finest that f holds.
func (f radial) throughPinhole(radius, period float64) radial {
	angles, weights := legendre(12+int(8*radius/period), math.Pi)
	return func(r float64) []float64 {
		sum := make([]float64, len(f(0)))
		// Rings about the axis lie wholly in the pinhole, then partly. The arc's length has a square-root singularity
		// at both ends of its span, which the substitution of a cosine removes.
		for _, span := range [][2]float64{{0, radius - r}, {math.Abs(radius - r), radius + r}} {
			half := (span[1] - span[0]) / 2
			for j := 0; j < len(angles) && half > 0; j++ {
				sin, cos := math.Sincos(angles[j])
				s := span[0] + half*(1-cos)
				arc := math.Pi
				if s > radius-r {
					arc = math.Acos(max(-1, min(1, (s*s+r*r-radius*radius)/(2*s*r))))
				}
				floats.AddScaled(sum, 2*arc*s*half*sin*weights[j], f(s))
			}
		}
		return sum
	}
}

// farthest bounds the distance of any part of a pixel from the optical axis.
func (p *PSF) farthest(voxel [3]float64) float64 {
	return math.Hypot(float64(p.Extent[1]/2+1)*voxel[1], float64(p.Extent[2]/2+1)*voxel[2])
}
