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

func (s *search) here() point {
	p := point{make([]float64, len(s.set)), slices.Clone(s.moved)}
	for k, j := range s.set {
		p.w[k] = s.w[j]
	}
	return p
}

func (s *search) moveTo(p point) {
	copy(s.moved, p.moved)
	for k, j := range s.set {
		s.w[j] = p.w[k]
	}
}

// misfitAt expands the misfit about the exact point.
func (s *search) misfitAt(p point) float64 {
	linear, square := 0.0, 0.0
	for k, j := range s.set {
		linear += s.exact.gradient[j] * (p.w[k] - s.exact.w[j])
	}
	for _, m := range p.moved {
		square += float64(m) * float64(m)
	}
	return s.exact.misfit*(1+square) + linear
}

// height is the objective at p.
func (s *search) height(p point) float64 {
	return s.misfitAt(p) + s.L1*floats.Norm(p.w, 1) + s.L2*floats.Dot(p.w, p.w)/2
}

// extrapolate is Anderson's: it mixes the points of a path in the shares, summing to 1, under which
// the steps that led to them cancel best. It reads no column. If the steps are dependent, it stays at the last point.
func (s *search) extrapolate(path []point) point {
	steps, ones := mat.NewDense(depth, len(s.set), nil), mat.NewVecDense(depth, slices.Repeat([]float64{1}, depth))
	for i := range depth {
		for k, j := range s.set {
			steps.Set(i, k, math.Sqrt(s.norms[j])*(path[i+1].w[k]-path[i].w[k]))
		}
	}
	var gram mat.SymDense
	var shares mat.VecDense
	gram.SymOuterK(1, steps)
	if err := shares.SolveVec(&gram, ones); err != nil {
		return path[depth]
	}
	mixed := point{make([]float64, len(s.set)), make([]float32, len(path[0].moved))}
	for i, p := range path[1:] {
		share := shares.AtVec(i) / mat.Sum(&shares)
		floats.AddScaled(mixed.w, share, p.w)
		for row, m := range p.moved {
			mixed.moved[row] += float32(share) * m
		}
	}
	return mixed
}
