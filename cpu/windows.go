package cpu

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/parallel"
)

const side = compute.WindowSide

// line is a row or a column of a window.
type line = [side]float64

// cosines holds the cosine of each frequency.
var cosines = func() (table [side]line) {
	for k := range table {
		for i := range table[k] {
			table[k][i] = compute.Cosine(side, k, i)
		}
	}
	return table
}()

// toCosines transforms a line. Cosines of even frequency are symmetric and the others antisymmetric, which halves the work.
func toCosines(v *line) (c line) {
	halves := [2][4]float64{{v[0] + v[7], v[1] + v[6], v[2] + v[5], v[3] + v[4]}, {v[0] - v[7], v[1] - v[6], v[2] - v[5], v[3] - v[4]}}
	for k := range c {
		h, w := &halves[k&1], &cosines[k]
		c[k] = w[0]*h[0] + w[1]*h[1] + w[2]*h[2] + w[3]*h[3]
	}
	return c
}

func fromCosines(c *line) (v line) {
	for i := range side / 2 {
		even := cosines[0][i]*c[0] + cosines[2][i]*c[2] + cosines[4][i]*c[4] + cosines[6][i]*c[6]
		odd := cosines[1][i]*c[1] + cosines[3][i]*c[3] + cosines[5][i]*c[5] + cosines[7][i]*c[7]
		v[i], v[side-1-i] = even+odd, even-odd
	}
	return v
}

// MixPlanes implements compute.Windows.
func (b *backend) MixPlanes(dst, src compute.Buffer, m compute.PlaneMix) {
	s, matrix := dst.Shape(), samples(m.Components)
	plane := func(buf compute.Buffer, c, z int) []float64 {
		return samples(buf)[(c*s.Depth+z)*s.Height*s.Width:][:s.Height*s.Width]
	}
	if !m.Add {
		clear(samples(dst))
	}
	for pair, share := range matrix {
		mixed, plain := pair/s.Components, pair%s.Components
		for z := range s.Depth - len(m.Taps) + 1 {
			for d, tap := range m.Taps {
				if m.Transposed {
					floats.AddScaled(plane(dst, plain, z+d), share*tap, plane(src, mixed, z))
				} else {
					floats.AddScaled(plane(dst, mixed, z), share*tap, plane(src, plain, z+d))
				}
			}
		}
	}
}

// WindowScratch implements compute.Windows. This backend needs none.
func (b *backend) WindowScratch(compute.Shape) compute.Shape { return compute.Vector(1) }

// windowBlock is the width of the blocks of windows that run at once. Those with one between them share no sample.
const windowBlock = 32

// PenaliseWindows implements compute.Windows.
func (b *backend) PenaliseWindows(dst, src compute.Buffer, p compute.WindowPenalty, _ compute.Buffer) {
	s := src.Shape()
	clear(samples(dst))
	columns := s.Width - side + 1
	pairs := (columns + 2*windowBlock - 1) / (2 * windowBlock)
	for turn := range 2 {
		parallel.Each(s.Components*s.Depth*pairs, func(job int) {
			plane, left := job/pairs, (job%pairs*2+turn)*windowBlock
			if z := plane % s.Depth; z+p.Depth <= s.Depth {
				for x := left; x < min(left+windowBlock, columns); x++ {
					scale := p.Scale * compute.Multiplicity(z, p.Depth, s.Depth) * compute.Multiplicity(x, side, s.Width)
					penaliseColumn(samples(dst), src, p, plane*s.Height*s.Width+x, scale)
				}
			}
		})
	}
}

// penaliseColumn adds the part of Q src that comes from the column of windows whose first sample is at top.
func penaliseColumn(dst []float64, src compute.Buffer, p compute.WindowPenalty, top int, scale float64) {
	height, width := src.Shape().Height, src.Shape().Width
	spectrum, variance := samples(p.Spectrum), samples(p.Variance)
	// The bands hold each horizontal frequency of each row.
	bandsOf := func(image []float64) []float64 {
		bands := make([]float64, side*height)
		for y := range height {
			for k, c := range toCosines((*line)(image[top+y*width:])) {
				bands[k*height+y] = c
			}
		}
		return bands
	}
	bands, pilot, sums := bandsOf(samples(src)), bandsOf(samples(p.Pilot)), make([]float64, side*height)
	for y := range height - side + 1 {
		weight := scale * compute.Multiplicity(y, side, height)
		least := p.Floor * sampleOr(variance, top+(y+side/2)*width+side/2, 1)
		for across := range side {
			at := across*height + y
			c, guide := toCosines((*line)(bands[at:])), toCosines((*line)(pilot[at:]))
			for down := range c {
				power := spectrum[down*side+across]
				c[down] *= weight * power / (guide[down]*guide[down] + power*least)
			}
			if across == 0 && p.FreeMeans {
				c[0] = 0
			}
			for j, v := range fromCosines(&c) {
				sums[at+j] += v
			}
		}
	}
	for y := range height {
		var c line
		for k := range c {
			c[k] = sums[k*height+y]
		}
		for j, v := range fromCosines(&c) {
			dst[top+y*width+j] += v
		}
	}
}
