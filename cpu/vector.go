package cpu

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/parallel"
	"github.com/gpufista/gpufista/internal/volume"
)

// sampleOr reads an optional buffer.
func sampleOr(data []float64, i int, otherwise float64) float64 {
	if data == nil {
		return otherwise
	}
	return data[i]
}

func clip(x float64, within compute.Bounds) float64 {
	if x < within.Lower {
		return within.Lower
	}
	if x > within.Upper {
		return within.Upper
	}
	return x
}

// point is compute.Point with its buffers opened.
type point struct {
	x, move []float64
	beta    float64
}

func openPoint(p compute.Point) *point { return &point{samples(p.X), samples(p.Move), p.Beta} }

func (p *point) offset(i int) float64 { return p.beta * sampleOr(p.move, i, 0) }
func (p *point) at(i int) float64     { return p.x[i] + p.offset(i) }

// metric is compute.Metric with its buffer opened.
type metric struct {
	compute.Metric
	weight []float64
}

func openMetric(m compute.Metric) *metric { return &metric{m, samples(m.Weight)} }

func (m *metric) at(i int, y float64) float64 {
	if !m.Enabled {
		return 1
	}
	level := y + m.Shift
	if m.Static {
		level = 1
	}
	return clip(level/max(sampleOr(m.weight, i, 1), m.Floor), m.Bounds)
}

// Combine implements compute.Vectors.
func (b *backend) Combine(dst compute.Buffer, a float64, x compute.Buffer, c float64, y compute.Buffer, within compute.Bounds) {
	out, xs, ys := samples(dst), samples(x), samples(y)
	parallel.Ranges(len(out), chunkWork, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			out[i] = clip(a*xs[i]+c*sampleOr(ys, i, 0), within)
		}
	})
}

// Dot implements compute.Vectors.
func (b *backend) Dot(x, y compute.Buffer, product *float64) {
	xs, ys := samples(x), samples(y)
	*product = total(len(xs), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			s[0] += xs[i] * ys[i]
		}
		return s
	})[0]
}

// MomentsIn implements compute.Vectors.
func (b *backend) MomentsIn(x compute.Buffer, box volume.Box, out *compute.Moments) {
	*out = compute.Moments{}
	for row := range (volume.Image{Shape: x.Shape(), Data: samples(x)}).Rows(box) {
		out.Sum += floats.Sum(row)
		out.SumSq += floats.Dot(row, row)
	}
}

// Descend implements compute.Vectors.
func (b *backend) Descend(target, steps compute.Buffer, d compute.Descent) {
	targets, stepSizes, gradient := samples(target), samples(steps), samples(d.Gradient)
	from, scale, width := openPoint(d.From), openMetric(d.Metric), target.Shape().Width
	parallel.Ranges(len(targets), chunkWork, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			y := from.at(i)
			t := d.Tau * scale.at(i, y)
			mask := penalised(i, width, d.Free)
			damping := 1 / (1 + t*mask*d.Ridge)
			targets[i] = (y - t*(gradient[i]+mask*d.SmoothRidge*y)) * damping
			if stepSizes != nil {
				stepSizes[i] = t * damping
			}
		}
	})
}

// Measure implements compute.Vectors.
func (b *backend) Measure(move, candidate compute.Buffer, from compute.Point, m compute.Metric, free int, out *compute.MoveSums) {
	width := move.Shape().Width
	moves, reached, y, scale := samples(move), samples(candidate), openPoint(from), openMetric(m)
	s := total(len(moves), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			step := reached[i] - y.x[i]
			d := step - y.offset(i)
			weighted := d / scale.at(i, y.at(i))
			s[0] += weighted * d
			s[1] -= weighted * step
			s[2] += penalised(i, width, free) * reached[i] * reached[i]
			moves[i] = step
		}
		return s
	})
	*out = compute.MoveSums{StepSq: s[0], Restart: s[1], NormSq: s[2]}
}

// penalised is 0 for a sample in one of the last free columns, and otherwise 1.
func penalised(i, width, free int) float64 {
	if free > 0 && i%width >= width-free {
		return 0
	}
	return 1
}

func softThreshold(x, threshold float64) float64 {
	return x - clip(x, compute.Bounds{Lower: -threshold, Upper: threshold})
}

// Shrink implements compute.Vectors.
func (b *backend) Shrink(dst compute.Buffer, q compute.Quadratic, penalty compute.L1, value *float64) {
	out, target, steps, width := samples(dst), samples(q.Target), samples(q.Steps), q.Target.Shape().Width
	*value = total(len(target), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			lambda := penalty.Lambda * penalised(i, width, penalty.Free)
			x := clip(softThreshold(target[i], lambda*sampleOr(steps, i, q.Step)), compute.AtLeast(q.Lower))
			s[0] += lambda * math.Abs(x)
			if out != nil {
				out[i] = x
			}
		}
		return s
	})[0]
}

// L1Along implements compute.Vectors.
func (b *backend) L1Along(penalty compute.L1, ridge float64, at compute.Point, lower float64, out *compute.Along, below *float64) {
	y, width := openPoint(at), at.X.Shape().Width
	clearlyBelow := lower - 0x1p-50*math.Abs(lower)
	s := total(len(y.x), 1, func(lo, hi int) (s sums) {
		for i := lo; i < hi; i++ {
			mask, x, reached := penalised(i, width, penalty.Free), y.x[i], y.at(i)
			change, slope := normAlong(x*x, x*y.move[i], square(y.move[i]), reached*reached, y.beta, 0)
			s[0] += mask * (penalty.Lambda*change + ridge*y.offset(i)*(x+reached)/2)
			s[1] += mask * (penalty.Lambda*slope + ridge*y.move[i]*reached)
			if reached < clearlyBelow {
				s[2]++
			}
		}
		return s
	})
	*out, *below = compute.Along{Change: s[0], Slope: s[1]}, s[2]
}

// SparseGap implements compute.Vectors.
func (b *backend) SparseGap(penalty compute.L1, ridge float64, x, gradient compute.Buffer, nonNegative bool, out *compute.SparseSums) {
	xs, gradients, width := samples(x), samples(gradient), x.Shape().Width
	*out = compute.SparseSums{}
	for _, part := range parallel.Collect(len(xs), chunkWork, func(lo, hi int) (s compute.SparseSums) {
		for i := lo; i < hi; i++ {
			mask := penalised(i, width, penalty.Free)
			lambda, g := mask*penalty.Lambda, sampleOr(gradients, i, 0)
			descent := -g
			if nonNegative {
				descent = max(descent, 0)
			}
			size := lambda * math.Abs(xs[i])
			s.Value += size
			s.NormSq += mask * xs[i] * xs[i]
			s.Slack += size + g*xs[i]
			s.Steepest = max(s.Steepest, math.Abs(descent))
			if ridge > 0 {
				excess := softThreshold(descent, lambda)
				s.RidgeSlack += size + (g+excess)*xs[i] + square(ridge*xs[i]-excess)/(2*ridge)
			}
		}
		return s
	}) {
		out.Value += part.Value
		out.NormSq += part.NormSq
		out.Slack += part.Slack
		out.RidgeSlack += part.RidgeSlack
		out.Steepest = max(out.Steepest, part.Steepest)
	}
}
