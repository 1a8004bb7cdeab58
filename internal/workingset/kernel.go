package workingset

import (
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"
)

// addThenDot32 and addThenDot64 add a*x to sum, and then return the product of u and v. v may be sum.
// A processor that has a fused loop for this adds while it waits for u to come from memory.
var addThenDot32, addThenDot64 = inTurn32, inTurn64

func inTurn32(sum []float32, a float32, x, u, v []float32) float32 {
	var blas gonum.Implementation
	blas.Saxpy(len(sum), a, x, 1, sum, 1)
	return blas.Sdot(len(sum), u, 1, v, 1)
}

func inTurn64(sum []float64, a float64, x, u, v []float64) float64 {
	floats.AddScaled(sum, a, x)
	return floats.Dot(u, v)
}
