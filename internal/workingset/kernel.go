package workingset

import "gonum.org/v1/gonum/floats"

// The inner loops. A processor with vector instructions replaces them.
var addThenDot, addThenDotRough, copyFourRows = plainAddThenDot, plainAddThenDotRough, plainCopyFourRows

// plainAddThenDot adds a*x to sum, and returns the product of u and v. Fused, it adds while u comes from memory.
func plainAddThenDot(sum []float64, a float64, x, u, v []float64) float64 {
	floats.AddScaled(sum, a, x)
	return floats.Dot(u, v)
}

// plainAddThenDotRough adds a*x to sum, and then returns the product of u and sum, which holds the even rows and
// then the odd ones. The last argument is the next u, to be prefetched.
func plainAddThenDotRough(sum []float32, a float32, x, u, _ []pair) float32 {
	even, odd, u := sum[:len(x)], sum[len(x):][:len(x)], u[:len(x)]
	var ofEven, ofOdd float32
	for i := range x {
		even[i] += a * evenOf(x[i])
		odd[i] += a * oddOf(x[i])
		ofEven += even[i] * evenOf(u[i])
		ofOdd += odd[i] * oddOf(u[i])
	}
	return ofEven + ofOdd
}

// plainCopyFourRows stores column j of the rows at to[j*pitch:]. It also subtracts the column's product with y from
// gradient[j], and adds its squared length to norms[j].
func plainCopyFourRows(to []pair, pitch int, gradient, norms []float64, rows [4][]float64, y [4]float64) {
	for j := range gradient {
		a, b, c, d := rows[0][j], rows[1][j], rows[2][j], rows[3][j]
		gradient[j] -= (y[0]*a + y[1]*b) + (y[2]*c + y[3]*d)
		norms[j] += (a*a + b*b) + (c*c + d*d)
		to[j*pitch], to[j*pitch+1] = pairOf(a, b), pairOf(c, d)
	}
}
