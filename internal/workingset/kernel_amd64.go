package workingset

import "golang.org/x/sys/cpu"

func init() {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		addThenDot, addThenDotRough, copyFourRows = avxAddThenDot, avxAddThenDotRough, avxCopyFourRows
	}
}

// The assembly takes a positive number of entries that is a multiple of block. The plain loops take the rest.
const block = 16

func avxAddThenDot(sum []float64, a float64, x, u, v []float64) (product float64) {
	x, u, v = x[:len(sum)], u[:len(sum)], v[:len(sum)]
	n := len(sum) / block * block
	if n > 0 {
		product = addThenDotBlocks(&sum[0], &x[0], &u[0], &v[0], n, a)
	}
	return product + plainAddThenDot(sum[n:], a, x[n:], u[n:], v[n:])
}

// avxAddThenDotRough has no rest, since a band is a block of pairs.
func avxAddThenDotRough(sum []float32, a float32, x, u, next []pair) float32 {
	sum, u = sum[:2*len(x)], u[:len(x)]
	return addThenDotRoughBlocks(&sum[0], &sum[len(x)], &x[0], &u[0], &next[0], len(x), a)
}

func avxCopyFourRows(to []pair, pitch int, gradient, norms []float64, rows [4][]float64, y [4]float64) {
	n := len(gradient) / block * block
	if n > 0 {
		copyFourRowsBlocks(&to[0], pitch, &gradient[0], &norms[0], &rows, &y, n)
	}
	if n < len(gradient) {
		plainCopyFourRows(to[n*pitch:], pitch, gradient[n:], norms[n:], [4][]float64{rows[0][n:], rows[1][n:], rows[2][n:], rows[3][n:]}, y)
	}
}

//go:noescape
func addThenDotBlocks(sum, x, u, v *float64, n int, a float64) float64

//go:noescape
func addThenDotRoughBlocks(even, odd *float32, x, u, next *pair, n int, a float32) float32

//go:noescape
func copyFourRowsBlocks(to *pair, pitch int, gradient, norms *float64, rows *[4][]float64, y *[4]float64, n int)
