package computetest

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/compute"
)

func checkMatrices(f *fixture) {
	sizes := sized(f,
		[][2]int{{1, 1}, {1, 17}, {17, 1}, {19, 15}, {3, 261}, {4099, 1}},
		[][2]int{{64, 128}, {257, 515}, {5, 40001}, {40001, 5}, {4100, 259}})
	for _, size := range sizes {
		f.Case(fmt.Sprintf("%dx%d", size[0], size[1]), func(f *fixture) { checkMatrix(f, size[0], size[1], false) })
		if size[1] > 100 {
			f.Case(fmt.Sprintf("%dx%d for round trips", size[0], size[1]), func(f *fixture) { checkMatrix(f, size[0], size[1], true) })
		}
	}
	f.Case("zeros skip their columns", checkSkippedColumns)
	f.Case("too few numbers", func(f *fixture) {
		checkRefused(f, "the plan", f.Backend.NewMatrix(&f.arena, compute.Matrix{Rows: 2, Columns: 2, Data: []float64{1}}), compute.Vector(2))
	})
}

// checkMatrix uses terms of one sign, on which a plain running sum in float32 would drift out of tolerance.
func checkMatrix(f *fixture, rows, columns int, forRoundTrips bool) {
	m := compute.Matrix{Rows: rows, Columns: columns, Data: f.Uniform(rows*columns, 0, 1), ForRoundTrips: forRoundTrips}
	op, from, to := f.Backend.NewMatrix(&f.arena, m), compute.Vector(columns), compute.Vector(rows)
	x, y := f.Uniform(columns, 0, 1), f.Uniform(rows, 0, 1)
	for j := range x {
		if f.Rand.IntN(3) == 0 {
			x[j] = 0
		}
	}
	forward, adjoint := bothWays(f, op, from, to, x, y)

	wantForward, wantAdjoint, a := make([]float64, rows), make([]float64, columns), mat.NewDense(rows, columns, m.Data)
	mat.NewVecDense(rows, wantForward).MulVec(a, mat.NewVecDense(columns, x))
	mat.NewVecDense(columns, wantAdjoint).MulVec(a.T(), mat.NewVecDense(rows, y))
	// Float64 has digits to spare, and need not compensate.
	tolerance := func(terms int) float64 { return max(f.Roundoff(3, float64(terms)), 1e-13*float64(terms)) }
	f.AllNear("Ax", forward, wantForward, tolerance(columns))
	f.AllNear("A'y", adjoint, wantAdjoint, tolerance(rows))
	f.Near("<Ax, y>", innerProduct(forward, y), innerProduct(x, adjoint), tolerance(rows*columns))

	if tripper, able := op.(compute.RoundTripper); able {
		// Taking Ax - y from the product leaves y to go back.
		back, seen := f.Buffer(from, x), f.Buffer(to, y)
		tripper.RoundTrip(back, seen, f.Buffer(from, x), f.Buffer(to, combination(1, forward, -1, y)))
		f.AllNear("Ax of a round trip", f.Read(seen), wantForward, tolerance(columns))
		f.AllNear("A'y of a round trip", f.Read(back), wantAdjoint, tolerance(rows*columns))
	}

	again, adjointAgain := bothWays(f, op, from, to, x, y)
	f.AllNear("Ax a second time", again, forward, 0)
	f.AllNear("A'y a second time", adjointAgain, adjoint, 0)
}

// checkSkippedColumns fills the columns that must not be read with NaN.
func checkSkippedColumns(f *fixture) {
	nan := math.NaN()
	op := f.Backend.NewMatrix(&f.arena, compute.Matrix{Rows: 2, Columns: 4, Data: []float64{nan, 1, nan, 2, nan, 3, nan, 4}})
	product := f.Zeros(compute.Vector(2))
	op.Apply(product, f.Buffer(compute.Vector(4), []float64{0, 1, 0, -2}))
	f.AllNear("Ax", f.Read(product), []float64{-3, -5}, 0)
	op.Apply(product, f.Zeros(compute.Vector(4)))
	f.AllNear("A0", f.Read(product), []float64{0, 0}, 0)
}
