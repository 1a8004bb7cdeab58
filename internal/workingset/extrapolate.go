package workingset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// depth is how many steps from sweep to sweep an extrapolation draws on.
const depth = 4

// point is where a sweep ended: the weights of the set, and how far they have moved Xw, as descend counts it.
type point struct {
	w     []float64
	moved []float32
}

func (s *search) here(moved []float32) point {
	p := point{make([]float64, len(s.set)), slices.Clone(moved)}
	for k, c := range s.set {
		p.w[k] = s.w[c.index]
	}
	return p
}

func (s *search) moveTo(p point, moved []float32) {
	copy(moved, p.moved)
	for k, c := range s.set {
		s.w[c.index] = p.w[k]
	}
}

// height is the objective at p, but for a constant. The round began at origin.
func (s *search) height(origin, p point) (f float64) {
	for k, c := range s.set {
		w := p.w[k]
		f += s.gradient[c.index]*(w-origin.w[k]) + s.L1*math.Abs(w) + s.L2*w*w/2
	}
	for _, m := range p.moved {
		f += s.misfit * float64(m) * float64(m)
	}
	return f
}

// extrapolate is Anderson's: it mixes the points of a path in the shares, summing to 1, under which
// the steps that led to them cancel best. It reads no column. If the steps are dependent, it stays at the last point.
func (s *search) extrapolate(path []point) point {
	steps, ones := mat.NewDense(depth, len(s.set), nil), mat.NewVecDense(depth, slices.Repeat([]float64{1}, depth))
	for i := range depth {
		for k, c := range s.set {
			steps.Set(i, k, c.length*(path[i+1].w[k]-path[i].w[k]))
		}
	}
	var gram mat.SymDense
	var shares mat.VecDense
	gram.SymOuterK(1, steps)
	if err := shares.SolveVec(&gram, ones); err != nil {
		return path[depth]
	}
	mixed := point{make([]float64, len(s.set)), make([]float32, s.X.Rows)}
	for i, p := range path[1:] {
		share := shares.AtVec(i) / mat.Sum(&shares)
		floats.AddScaled(mixed.w, share, p.w)
		for row, m := range p.moved {
			mixed.moved[row] += float32(share) * m
		}
	}
	return mixed
}
