package computetest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
)

// combination returns a*x + b*y.
func combination(a float64, x []float64, b float64, y []float64) []float64 {
	out := floats.ScaleTo(make([]float64, len(x)), a, x)
	floats.AddScaled(out, b, y)
	return out
}

// innerProduct is compensated, so that it can judge float64 sums.
func innerProduct(x, y []float64) float64 {
	return floats.SumCompensated(floats.MulTo(make([]float64, len(x)), x, y))
}

// NearSum is Near for a sum of n terms of order one, each a few roundings off. It allows for the
// plain float64 sum that gave want.
func (f *fixture) NearSum(what string, got, want float64, n int) {
	f.Helper()
	size := math.Abs(want) + float64(n)
	f.Near(what, got, want, f.Roundoff(8, size)+0x1p-50*size*math.Sqrt(float64(n)))
}

// NearSlope compares a derivative from the right of a sum of n terms with a finite difference.
func (f *fixture) NearSlope(what string, got float64, line func(float64) float64, at float64, n int) {
	f.Helper()
	const h = 1e-7
	f.Near(what, got, (line(at+h)-line(at))/h, 1e-5*(math.Abs(got)+float64(n)))
}

// checkLongSums gives each running sum enough terms to show whether it is compensated, even among the work-items of
// the largest card.
func checkLongSums(f *fixture) {
	if f.size < Exhaustive {
		return
	}
	const n, items = 1<<23 - 1<<6, 1 << 18
	for name, sample := range map[string][2]float64{
		"squares that rounding drops": {1, 0x1.8p-13}, "equal squares": {0.3125 + 0x1p-12, 0.3125 + 0x1p-12},
	} {
		f.Case(name, func(f *fixture) {
			first, rest := sample[0], sample[1]
			x := f.Buffer(compute.Vector(n), append(slices.Repeat([]float64{first}, items), slices.Repeat([]float64{rest}, n-items)...))
			var got float64
			f.Backend.Dot(x, x, &got)
			f.Wait()
			want := items*first*first + (n-items)*rest*rest
			f.Near("the sum", got, want, max(f.Roundoff(6, want), 1e-10*want))
		})
	}
}

// checkProbes feeds two targets from one launch, which the host merges, and from more than there are
// slots for, which the device does.
func checkProbes(f *fixture) {
	b, able := f.Backend.(driver.Backend)
	if !able {
		return
	}
	const n = 301
	x, y := f.Buffer(compute.Vector(n), floats.Span(make([]float64, n), 0, n-1)), f.Zeros(compute.Vector(n))
	b.Triad(y, x, x, -3)
	for _, launches := range []int{1, 17} {
		sums := compute.SparseSums{Value: 7, Steepest: 1e9}
		for range launches {
			b.SparseGap(compute.L1{Lambda: 1}, 0, y, y, false, &sums)
		}
		f.Wait()
		f.Near("the sum", sums.Value, float64(launches*n*(n-1)), 0)
		f.Near("the maximum", sums.Steepest, 2*(n-1), 0)
	}
}
