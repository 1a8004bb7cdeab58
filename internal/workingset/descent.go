package workingset

import (
	"context"
	"math"
)

// coordinate is a column of the working set.
type coordinate struct {
	index int
	// unit is the column over its length.
	unit   []float32
	length float64
}

const (
	// restingSweeps is how many sweeps in a row may skip the coordinates that are zero.
	restingSweeps = 4
	// patience is how many sweeps may fail to lower the gap, as they do at the precision of float32.
	patience = 4
	// relaxation lengthens the steps that keep their sign. Anything below 2 still descends.
	relaxation = 1.2
)

// descend sweeps over the set until the gradients that a sweep meets suggest a gap below the target.
func (s *search) descend(ctx context.Context, target float64) {
	// moved is how far Xw has moved since the last pass, in units of the residual's length then.
	moved, scale := make([]float32, s.X.Rows), math.Sqrt(2*s.misfit)
	// A step along the last column is added to it while the next column is read.
	last, step := moved, float32(0)
	origin, path := s.here(moved), []point(nil)
	best, idle := math.Inf(1), 0
	for rested := restingSweeps; !s.spent(ctx); {
		whole := rested == restingSweeps
		var met gapSums
		for _, c := range s.set {
			w := s.w[c.index]
			if w == 0 && !whole {
				continue
			}
			gradient := s.gradient[c.index] + scale*c.length*float64(addThenDot32(moved, step, last, c.unit, moved))
			met.add(s.L1, s.L2, w, gradient)
			pull := s.norms[c.index]*w - gradient
			next := 0.0
			if math.Abs(pull) > s.L1 {
				next = (pull - math.Copysign(s.L1, pull)) / (s.norms[c.index] + s.L2)
			}
			if further := w + relaxation*(next-w); w*next > 0 && w*further > 0 {
				next = further
			}
			last, step = c.unit, float32((next-w)*c.length/scale)
			s.w[c.index] = next
			s.visits++
		}
		s.sweeps++
		gap := met.gap(s.L1, s.L2, s.misfit)
		if idle++; gap < best {
			best, idle = gap, 0
		}
		switch done := gap <= target || idle > patience; {
		case done && whole:
			return
		case done:
			rested = restingSweeps
		case whole:
			rested = 0
		default:
			rested++
		}
		addThenDot32(moved, step, last, last, last)
		step = 0
		if path = append(path, s.here(moved)); len(path) > depth {
			if far := s.extrapolate(path); s.height(origin, far) < s.height(origin, path[depth]) {
				s.moveTo(far, moved)
			}
			path = append(path[:0], s.here(moved))
		}
	}
}
