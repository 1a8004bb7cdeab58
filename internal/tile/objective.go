package tile

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/cpu"
	"github.com/gpufista/gpufista/internal/models"
)

// pointwise reports that F is a sum of terms that each see one sample and its next neighbours. Only
// then do the cores and their faces give F of the stitched image.
func pointwise(spec models.Spec) bool { return direct(spec) && spec.Prior != models.Wavelet }

// variation gathers the differences of a row of pixels into their TV.
type variation struct {
	spec    models.Spec
	squares []float64
	total   float64
}

func (v *variation) rounded(t float64) float64 {
	if e := v.spec.Huber; t < e {
		return t * t / (2 * e)
	}
	return t - v.spec.Huber/2
}

// add takes in one channel's differences along one axis.
func (v *variation) add(axis int, here, next []float64) {
	w := weight(v.spec, axis)
	for i, x := range next {
		if d := w * (x - here[i]); v.spec.Anisotropic {
			v.total += v.rounded(math.Abs(d))
		} else {
			v.squares[i] += d * d
		}
	}
}

// take returns the TV of the row, weighted, and starts another.
func (v *variation) take() float64 {
	total := v.total
	for _, s := range v.squares {
		total += v.rounded(math.Sqrt(s))
	}
	v.total = 0
	clear(v.squares)
	return v.spec.Lambda * total
}

// objective is F of a core, without the differences that leave it.
func objective(spec models.Spec, s solution, core Box) float64 {
	if !pointwise(spec) {
		return math.NaN()
	}
	width, total := core.Extent()[2], 0.0
	tv := variation{spec: spec, squares: make([]float64, width)}
	for p := range core.rows() {
		for c := range s.x.Shape.Channels {
			x := s.x.row(c, p, width)
			total += sampleTerms(spec, s.input, c, p, x)
			if !hasTV(spec) {
				continue
			}
			tv.add(2, x, x[1:])
			for axis := range 2 {
				if p[axis]+1 < core.Max[axis] {
					tv.add(axis, x, s.x.row(c, moved(p, axis, 1), width))
				}
			}
		}
		total += tv.take()
	}
	return total
}

// sampleTerms sums all of F but TV along a row.
func sampleTerms(spec models.Spec, in input, channel int, p [3]int, x []float64) float64 {
	var background []float64
	if !in.background.empty() {
		background = in.background.row(channel, p, len(x))
	}
	total := cpu.Misfit(spec.Fidelity, x, in.data.row(channel, p, len(x)), spec.Background, background)
	if spec.Ridge == 0 && spec.Prior != models.L1 {
		return total
	}
	for _, v := range x {
		total += spec.Ridge * v * v / 2
		if spec.Prior == models.L1 {
			total += spec.Lambda * math.Abs(v)
		}
	}
	return total
}

// lowerBound is a core's part of the dual objective of Gaussian TV denoising,
//
//	sum of (z^2 - u^2/(1+ridge))/2 - huber |p|^2/(2 lambda),   u = z - D'p, and max(u, 0) if x >= 0,
//
// which is below the optimum for any field p with norms of at most lambda: so for the stitched one
// too. It also returns u, which lacks the flux into the core. That takes the place of the data.
func (r *run) lowerBound(spec models.Spec, s solution, core Box) (float64, block) {
	if s.dual.empty() || spec.Fidelity != compute.Squares || countMissing(s.data.Data) > 0 {
		return math.NaN(), block{}
	}
	width, total := core.Extent()[2], 0.0
	u := make([]float64, width)
	for c := range r.job.Shape.Channels {
		for p := range core.rows() {
			z, squares := s.data.row(c, p, width), 0.0
			copy(u, z)
			for axis := 3 - r.job.Shape.Axes(); axis < 3; axis++ {
				w, k := weight(spec, axis), component(r.job.Shape, axis, c)
				out := s.dual.row(k, p, width)
				for i, v := range out {
					u[i] += w * v
					squares += v * v
				}
				if axis == 2 {
					subtract(u[1:], w, out)
				} else if p[axis] > core.Min[axis] {
					subtract(u, w, s.dual.row(k, moved(p, axis, -1), width))
				}
			}
			sum := -spec.Huber * squares / (2 * spec.Lambda)
			for i, v := range u {
				x := shrink(&spec, v)
				sum += (z[i] - x) * (z[i] + x) / 2
			}
			total += sum
			copy(z, u)
		}
	}
	return total, s.data
}

func subtract(dst []float64, w float64, src []float64) {
	for i := range dst {
		dst[i] -= w * src[i]
	}
}

// shrink is what the ridge and the constraint make of u in the dual objective.
func shrink(spec *models.Spec, u float64) float64 {
	if spec.NonNegative && u < 0 {
		return 0
	}
	if spec.Ridge > 0 {
		return u / math.Sqrt(1+spec.Ridge)
	}
	return u
}
