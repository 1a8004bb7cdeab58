package cpu

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// difference is one entry of the Hessian at a pixel: the samples at the first two offsets less those at the
// last two. Its square has this weight in the norm.
type difference struct {
	offsets [4]int
	weight  float64
}

func (d *difference) of(image []float64, i int) float64 {
	if image == nil {
		return 0
	}
	return image[i+d.offsets[0]] - image[i+d.offsets[2]] + (image[i+d.offsets[1]] - image[i+d.offsets[3]])
}

// eachHessian visits the pixels of some rows with their differences. A neighbour beyond the edge is the pixel itself.
func eachHessian(s compute.Shape, weights [3]float64, lo, hi int, visit func(pixel int, entries []difference)) {
	extent, stride := s.Extent(), [3]int{s.Height * s.Width, s.Width, 1}
	entries := make([]difference, 0, 6)
	for row := lo; row < hi; row++ {
		for x := range s.Width {
			if x < 2 || x == s.Width-1 {
				var ahead [3]int
				entries = entries[:0]
				for a, place := range [3]int{row / s.Height, row % s.Height, x} {
					if extent[a] == 1 {
						continue
					}
					ahead[a] = min(extent[a]-1-place, 1) * stride[a]
					entries = append(entries, difference{[4]int{ahead[a], -min(place, 1) * stride[a]}, square(square(weights[a]))})
					for b := range a {
						if ahead[a] != 0 && ahead[b] != 0 {
							entries = append(entries, difference{[4]int{ahead[a] + ahead[b], 0, ahead[a], ahead[b]}, 2 * square(weights[a]*weights[b])})
						}
					}
				}
			}
			visit(row*s.Width+x, entries)
		}
	}
}

// HessianGradient implements compute.Hessians.
func (b *backend) HessianGradient(dst compute.Buffer, h compute.Hessian, at compute.Point, scratch [2]compute.Buffer) {
	s, gradient, y, variance := dst.Shape(), samples(dst), samples(scratch[0]), samples(h.Variance)
	b.Combine(scratch[0], 1, at.X, at.Beta, at.Move, compute.Unbounded())
	pixels := s.Pixels()
	spread := func(pixel int, entries []difference) {
		normSq := square(h.Delta)
		for i := pixel; i < len(y); i += pixels {
			sum := 0.0
			for k := range entries {
				sum += entries[k].weight * square(entries[k].of(y, i))
			}
			normSq += sum / sampleOr(variance, i, 1)
		}
		for i := pixel; i < len(y); i += pixels {
			weight := h.Lambda / (math.Sqrt(normSq) * sampleOr(variance, i, 1))
			for k := range entries {
				d := &entries[k]
				term := weight * d.weight * d.of(y, i)
				gradient[i+d.offsets[0]] += term
				gradient[i+d.offsets[1]] += term
				gradient[i+d.offsets[2]] -= term
				gradient[i+d.offsets[3]] -= term
			}
		}
	}
	// A slab writes into its neighbours, so every third one runs at a time.
	rows, slab := s.Depth*s.Height, s.Height
	if s.Depth == 1 {
		slab = chunkSize(s.Width)
	}
	slabs := (rows + slab - 1) / slab
	for turn := range min(3, slabs) {
		parallel.Each((slabs-turn+2)/3, func(job int) {
			first := (3*job + turn) * slab
			eachHessian(s, h.Weights, first, min(first+slab, rows), spread)
		})
	}
}

// HessianStep implements compute.Hessians.
func (b *backend) HessianStep(h compute.Hessian, from compute.Point, move compute.Buffer, alpha float64, out *compute.HessianSums) {
	s, y, next, variance := from.X.Shape(), openPoint(from), samples(move), samples(h.Variance)
	pixels := s.Pixels()
	all := total(s.Depth*s.Height, s.Width, func(lo, hi int) (part sums) {
		eachHessian(s, h.Weights, lo, hi, func(pixel int, entries []difference) {
			// The products of the Hessian s at the start, and of its change e.
			ss, endSq, se, ee, endSlope := square(h.Delta), square(h.Delta), 0.0, 0.0, 0.0
			for i := pixel; i < len(y.x); i += pixels {
				precision := 1 / sampleOr(variance, i, 1)
				for k := range entries {
					d := &entries[k]
					base, offset, direction := d.of(y.x, i), y.beta*d.of(y.move, i), d.of(next, i)
					weight, start, e, end := d.weight*precision, base+offset, alpha*direction-offset, base+alpha*direction
					ss += weight * start * start
					se += weight * start * e
					ee += weight * e * e
					endSq += weight * end * end
					endSlope += weight * end * direction
				}
			}
			start, end := math.Sqrt(ss), math.Sqrt(endSq)
			excess := start*end - (ss + se)
			if ss+se > 0 { // Lagrange's identity avoids the cancellation.
				excess = max(ee*ss-se*se, 0) / (start*end + ss + se)
			}
			part[0] += end
			part[1] += excess / start
			part[2] += (2*se + ee) / (start + end)
			part[3] += endSlope / end
		})
		return part
	})
	*out = compute.HessianSums{
		Value: h.Lambda * all[0], Bregman: h.Lambda * all[1], Along: compute.Along{Change: h.Lambda * all[2], Slope: h.Lambda * all[3]},
	}
}
