package workingset

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/hugepage"
)

// shares of the rows do not depend on the number of cores, so that the sums do not either.
const shares = 8

// band rows are read together, which fills whole cache lines of each column's copy.
const band = 32

// eachShare runs work on all cores. A share starts at a multiple of band.
func (s *search) eachShare(work func(share, top, bottom int)) {
	size := (s.X.Rows + shares*band - 1) / (shares * band) * band
	var workers sync.WaitGroup
	for share := range shares {
		workers.Go(func() { work(share, min(share*size, s.X.Rows), min((share+1)*size, s.X.Rows)) })
	}
	workers.Wait()
}

// sumShares adds up the vectors that work fills, one for each share.
func (s *search) sumShares(length int, work func(sums []float64, top, bottom int)) []float64 {
	var parts [shares][]float64
	s.eachShare(func(share, top, bottom int) {
		parts[share] = make([]float64, length)
		work(parts[share], top, bottom)
	})
	for _, part := range parts[1:] {
		floats.Add(parts[0], part)
	}
	s.visits += s.X.Columns
	return parts[0]
}

func (s *search) row(i int) []float64 { return s.X.Data[i*s.X.Columns:][:s.X.Columns] }

// firstPass finds the columns' squared norms, and the gradient at zero.
func (s *search) firstPass() {
	n := s.X.Columns
	sums := s.sumShares(2*n, func(sums []float64, i, bottom int) {
		gradient, norms := sums[:n], sums[n:][:n]
		for ; i+4 <= bottom; i += 4 {
			a, b, c, d := s.row(i)[:n], s.row(i + 1)[:n], s.row(i + 2)[:n], s.row(i + 3)[:n]
			ya, yb, yc, yd := s.Y[i], s.Y[i+1], s.Y[i+2], s.Y[i+3]
			for j := range gradient {
				gradient[j] -= (ya*a[j] + yb*b[j]) + (yc*c[j] + yd*d[j])
				norms[j] += (a[j]*a[j] + b[j]*b[j]) + (c[j]*c[j] + d[j]*d[j])
			}
		}
		for ; i < bottom; i++ {
			for j, v := range s.row(i) {
				gradient[j] -= s.Y[i] * v
				norms[j] += v * v
			}
		}
	})
	s.gradient, s.norms, s.misfit = sums[:n], sums[n:], floats.Dot(s.Y, s.Y)/2
}

// pass finds the misfit and its gradient. Each row is still in cache for its second use.
func (s *search) pass() {
	n := s.X.Columns
	sums := s.sumShares(n+1, func(sums []float64, top, bottom int) {
		last, residual := s.row(0), 0.0
		for i := top; i < bottom; i++ {
			residual = addThenDot64(sums[:n], residual, last, s.row(i), s.w) - s.Y[i]
			last, sums[n] = s.row(i), sums[n]+residual*residual/2
		}
		floats.AddScaled(sums[:n], residual, last)
	})
	s.gradient, s.misfit = sums[:n], sums[n]
}

// admit copies columns into the set.
func (s *search) admit(columns []int) {
	if len(columns) == 0 {
		return
	}
	pitch := (s.X.Rows + band - 1) / band * band
	// The copies are made in the order of the matrix, but are visited in the order given.
	stored := slices.Sorted(slices.Values(columns))
	copies, factors := hugepage.Make[float32](len(stored)*pitch), make([]float64, len(stored))
	for _, j := range columns {
		k, _ := slices.BinarySearch(stored, j)
		c := coordinate{index: j, unit: copies[k*pitch:][:s.X.Rows], length: math.Sqrt(s.norms[j])}
		s.set, s.inSet[j], factors[k] = append(s.set, c), true, 1/c.length
	}
	s.eachShare(func(_, top, bottom int) {
		bands := make([][band]float32, len(stored))
		for i := top; i < bottom; i += band {
			// Four rows at a time are few enough to be fetched ahead. Past the last row, that one fills the padding.
			for n := 0; n < band; n += 4 {
				row := func(d int) []float64 { return s.row(min(i+n+d, bottom-1)) }
				gather(bands, n, stored, factors, row(0), row(1), row(2), row(3))
			}
			for k := range bands {
				*(*[band]float32)(copies[k*pitch+i:]) = bands[k]
			}
		}
	})
}

// gather scales some columns of four rows into their bands, from place n on.
func gather(bands [][band]float32, n int, columns []int, factors, a, b, c, d []float64) {
	bands, factors, b, c, d = bands[:len(columns)], factors[:len(columns)], b[:len(a)], c[:len(a)], d[:len(a)]
	for k, j := range columns {
		to, f := (*[4]float32)(bands[k][n:]), factors[k]
		to[0], to[1], to[2], to[3] = float32(f*a[j]), float32(f*b[j]), float32(f*c[j]), float32(f*d[j])
	}
}
