package workingset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// shareOf cuts n rows or columns into eight shares, which start at multiples of band.
func shareOf(n int) int {
	const shares = 8
	return (n + shares*band - 1) / (shares * band) * band
}

// sumShares adds up the vectors that work fills on all cores, one for each share of the rows.
func (s *search) sumShares(length int, work func(sums []float64, top, bottom int)) []float64 {
	parts := parallel.Collect(s.X.Rows, shareOf(s.X.Rows), func(top, bottom int) []float64 {
		sums := make([]float64, length)
		work(sums, top, bottom)
		return sums
	})
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	s.visits += s.X.Columns
	return parts[0]
}

func (s *search) row(i int) []float64 { return s.X.Data[i*s.X.Columns:][:s.X.Columns] }

// safeNorm is the squared length of a column, or its inverse, up to which float32 holds its products.
const safeNorm = 1e30

// firstPass makes the rough copy, and finds the columns' squared norms and the slope at zero.
func (s *search) firstPass() {
	s.rough = newRoughMatrix(s.X.Rows, s.X.Columns)
	s.exact = slope{w: slices.Clone(s.w), misfit: floats.Dot(s.Y, s.Y) / 2}
	s.exact.gradient, s.norms = s.copyRows(s.row)
	rescaled := false
	for j, norm := range s.norms {
		if norm > safeNorm || 0 < norm && norm < 1/safeNorm {
			s.rough.units[j], rescaled = math.Sqrt(norm), true
		}
	}
	if rescaled {
		s.copyRows(func(i int) []float64 { return floats.DivTo(make([]float64, len(s.w)), s.row(i), s.rough.units) })
	}
}

func (s *search) copyRows(row func(int) []float64) (gradient, norms []float64) {
	n := s.X.Columns
	zeros := make([]float64, n)
	sums := s.sumShares(2*n, func(sums []float64, top, bottom int) {
		for i := top; i < bottom; i += 4 {
			rows, y := [4][]float64{zeros, zeros, zeros, zeros}, [4]float64{}
			for d := range min(4, bottom-i) {
				rows[d], y[d] = row(i+d), s.Y[i+d]
			}
			copyFourRows(s.rough.pairs[i/2:], s.rough.pitch, sums[:n], sums[n:], rows, y)
		}
	})
	return sums[:n], sums[n:]
}

// pass finds the exact slope at w. Each row is still in cache for its second use.
func (s *search) pass() {
	n := s.X.Columns
	sums := s.sumShares(n+1, func(sums []float64, top, bottom int) {
		last, residual := s.row(0), 0.0
		for i := top; i < bottom; i++ {
			residual = addThenDot(sums[:n], residual, last, s.row(i), s.w) - s.Y[i]
			last, sums[n] = s.row(i), sums[n]+residual*residual/2
		}
		floats.AddScaled(sums[:n], residual, last)
	})
	s.exact = slope{slices.Clone(s.w), sums[:n], sums[n]}
}

// screen estimates the slope at w from the rough copy.
func (s *search) screen() slope {
	at := slope{s.w, make([]float64, len(s.w)), s.misfitAt(s.here())}
	parallel.Ranges(len(s.w), shareOf(len(s.w)), func(first, end int) {
		moved := slices.Clone(s.moved) // The loop writes to it, though it adds nothing.
		for j := first; j < end; j++ {
			column := s.rough.column(j)
			at.gradient[j] = s.derivative(j, addThenDotRough(moved, 0, column, column, s.rough.column(min(j+1, end-1))))
		}
	})
	s.visits += s.X.Columns
	return at
}

// derivative is the misfit's along column j, given the product of the column's rough copy with moved.
func (s *search) derivative(j int, product float32) float64 {
	return s.exact.gradient[j] + s.exact.residual()*s.rough.units[j]*float64(product)
}
