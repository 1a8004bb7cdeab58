package computetest

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

func dotProduct(x, y []float64) float64 { return floats.Dot(x, y) }

// combination returns a*x + b*y.
func combination(a float64, x []float64, b float64, y []float64) []float64 {
	out := floats.ScaleTo(make([]float64, len(x)), a, x)
	floats.AddScaled(out, b, y)
	return out
}

// NearSum is Near for a sum of n terms of order one, each a few roundings off. It allows for the
// plain float64 sum that gave want.
func (f *Fixture) NearSum(what string, got, want float64, n int) {
	f.Helper()
	size := math.Abs(want) + float64(n)
	f.Near(what, got, want, f.Roundoff(8, size)+0x1p-50*size*math.Sqrt(float64(n)))
}

// NearSlope compares a derivative from the right of a sum of n terms with a finite difference.
func (f *Fixture) NearSlope(what string, got float64, line func(float64) float64, at float64, n int) {
	f.Helper()
	const h = 1e-7
	f.Near(what, got, (line(at+h)-line(at))/h, 1e-5*(math.Abs(got)+float64(n)))
}
