package gpu

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Combine implements compute.Vectors.
func (b *backend) Combine(dst compute.Buffer, a float64, x compute.Buffer, c float64, y compute.Buffer, within compute.Bounds) {
	b.sweep(b.kernel("vector.cl", "combine"), gridOf(dst), written(dst), a, x, c, y, within.Lower, within.Upper)
}

// Triad implements driver.Backend.
func (b *backend) Triad(dst, x, y compute.Buffer, scale float64) {
	b.sweep(b.kernel("probe.cl", "triad"), gridOf(dst), written(dst), x, y, scale)
}

// Dot implements compute.Vectors.
func (b *backend) Dot(x, y compute.Buffer, product *float64) {
	b.reduce(b.kernel("vector.cl", "inner_product"), sumsInto(product), gridOf(x), x, y)
}

// MomentsIn implements compute.Vectors.
func (b *backend) MomentsIn(x compute.Buffer, box volume.Box, out *compute.Moments) {
	b.reduce(b.kernel("vector.cl", "moments_in"), sumsInto(&out.Sum, &out.SumSq), gridOf(x), x, box)
}

// Descend implements compute.Vectors.
func (b *backend) Descend(target, steps compute.Buffer, d compute.Descent) {
	b.sweep(b.kernel("vector.cl", "descend"), gridOf(target), written(target), written(steps), d.From.X, d.From.Move, d.From.Beta,
		d.Gradient, d.Metric, d.Metric.Weight, d.Tau, d.Ridge, d.SmoothRidge, d.Free)
}

// Measure implements compute.Vectors.
func (b *backend) Measure(move, candidate compute.Buffer, from compute.Point, m compute.Metric, free int, out *compute.MoveSums) {
	b.reduce(b.kernel("vector.cl", "measure"), sumsInto(&out.StepSq, &out.Restart, &out.NormSq),
		gridOf(move), written(move), candidate, from.X, from.Move, from.Beta, m, m.Weight, free)
}

// Shrink implements compute.Vectors.
func (b *backend) Shrink(dst compute.Buffer, q compute.Quadratic, penalty compute.L1, value *float64) {
	b.reduce(b.kernel("vector.cl", "shrink"), sumsInto(value),
		gridOf(q.Target), written(dst), q.Target, q.Step, q.Steps, q.Lower, penalty.Lambda, penalty.Free)
}

// L1Along implements compute.Vectors.
func (b *backend) L1Along(penalty compute.L1, ridge float64, at compute.Point, lower float64, out *compute.Along, below *float64) {
	b.reduce(b.kernel("vector.cl", "l1_along"), sumsInto(&out.Change, &out.Slope, below),
		gridOf(at.X), at.X, at.Move, at.Beta, lower, penalty.Lambda, ridge, penalty.Free)
}

// SparseGap implements compute.Vectors.
func (b *backend) SparseGap(penalty compute.L1, ridge float64, x, gradient compute.Buffer, nonNegative bool, out *compute.SparseSums) {
	targets := append(sumsInto(&out.Value, &out.NormSq, &out.Slack, &out.RidgeSlack), maxInto(&out.Steepest))
	b.reduce(b.kernel("vector.cl", "sparse_gap"), targets, gridOf(x), x, gradient, penalty.Lambda, penalty.Free, ridge, nonNegative)
}
