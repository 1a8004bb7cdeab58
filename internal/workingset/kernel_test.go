package workingset

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// The products use small whole numbers, whose sums are exact in any order. The entry past the end must be left alone.

func TestAddThenDotFollowsItsDefinition(t *testing.T) {
	for _, loop := range []func([]float64, float64, []float64, []float64, []float64) float64{addThenDot, plainAddThenDot} {
		for n := 1; n < 100; n++ {
			sum, x, u, want, product := make([]float64, n+1), make([]float64, n), make([]float64, n), make([]float64, n+1), 0.0
			for i := range n {
				sum[i], x[i], u[i] = float64(i%7), float64(i%5-2), float64(i%11+1)
				want[i], product = sum[i]+3*x[i], product+u[i]*x[i]
			}
			if got := loop(sum[:n], 3, x, u, x); got != product || !slices.Equal(sum, want) {
				t.Fatalf("%d entries: a product of %v, not %v, and a sum of %v", n, got, product, sum)
			}
		}
	}
}

func TestAddThenDotRoughFollowsItsDefinition(t *testing.T) {
	for _, loop := range []func([]float32, float32, []pair, []pair, []pair) float32{addThenDotRough, plainAddThenDotRough} {
		for n := band / 2; n < 100; n += band / 2 {
			sum, x, u, want, product := make([]float32, 2*n+1), make([]pair, n), make([]pair, n), make([]float32, 2*n+1), float32(0)
			for i := range n {
				sum[i], sum[n+i] = float32(i%7), float32(i%3)
				x[i], u[i] = pairOf(float64(i%5-2), float64(i%4-3)), pairOf(float64(i%11+1), float64(2-i%9))
				want[i], want[n+i] = sum[i]+3*float32(i%5-2), sum[n+i]+3*float32(i%4-3)
				product += want[i]*float32(i%11+1) + want[n+i]*float32(2-i%9)
			}
			if got := loop(sum[:2*n], 3, x, u, x); got != product || !slices.Equal(sum, want) {
				t.Fatalf("%d pairs: a product of %v, not %v, and a sum of %v", n, got, product, sum)
			}
		}
	}
}

func TestFourRowsAreCopiedToEightBits(t *testing.T) {
	random, y := rand.New(rand.NewPCG(3, 4)), [4]float64{2, -3, 5, 7}
	const pitch = 3
	for _, loop := range []func([]pair, int, []float64, []float64, [4][]float64, [4]float64){copyFourRows, plainCopyFourRows} {
		for n := 1; n < 50; n++ {
			var rows [4][]float64
			for i := range 4 * n {
				rows[i%4] = append(rows[i%4], float64(random.IntN(2e6)-1e6))
			}
			to, gradient, norms := make([]pair, n*pitch), slices.Repeat([]float64{1}, n+1), slices.Repeat([]float64{1}, n+1)
			loop(to, pitch, gradient[:n], norms[:n], rows, y)
			for j := range n {
				column, wantGradient, wantNorm := to[j*pitch:], 1.0, 1.0
				for i, copied := range []float32{evenOf(column[0]), oddOf(column[0]), evenOf(column[1]), oddOf(column[1])} {
					v := rows[i][j]
					if wantGradient, wantNorm = wantGradient-y[i]*v, wantNorm+v*v; math.Abs(float64(copied)-v) > math.Abs(v)/256 {
						t.Fatalf("%v was copied as %v", v, copied)
					}
				}
				if gradient[j] != wantGradient || norms[j] != wantNorm || column[2] != 0 || gradient[n] != 1 || norms[n] != 1 {
					t.Fatalf("column %d of %d: gradient %v and norm %v, not %v and %v", j, n, gradient[j], norms[j], wantGradient, wantNorm)
				}
			}
		}
	}
}
