package workingset

import (
	"context"
	"math"
	"slices"
)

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
	// A step along the last column is added to moved while the next column is read.
	last, step := s.rough.column(0), float32(0)
	var path []point
	visited := make([]int, 0, len(s.set))
	best, idle := math.Inf(1), 0
	for rested := restingSweeps; !s.spent(ctx); {
		whole := rested == restingSweeps
		var met gapSums
		visited = slices.DeleteFunc(append(visited[:0], s.set...), func(j int) bool { return s.w[j] == 0 && !whole })
		for k, j := range visited {
			w := s.w[j]
			column, following := s.rough.column(j), s.rough.column(visited[(k+1)%len(visited)])
			gradient := s.derivative(j, addThenDotRough(s.moved, step, last, column, following))
			met.add(s.L1, s.L2, w, gradient)
			pull := s.norms[j]*w - gradient
			next := 0.0
			if math.Abs(pull) > s.L1 {
				next = (pull - math.Copysign(s.L1, pull)) / (s.norms[j] + s.L2)
			}
			if further := w + relaxation*(next-w); w*next > 0 && w*further > 0 {
				next = further
			}
			last, step = column, float32((next-w)*s.rough.units[j]/s.exact.residual())
			s.w[j] = next
			s.visits++
		}
		s.sweeps++
		gap := met.gap(s.L1, s.L2, s.misfitAt(s.here()))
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
		addThenDotRough(s.moved, step, last, last, last)
		step = 0
		if path = append(path, s.here()); len(path) > depth {
			if far := s.extrapolate(path); s.height(far) < s.height(path[depth]) {
				s.moveTo(far)
			}
			path = append(path[:0], s.here())
		}
	}
}
