package order

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestNthAgreesWithASort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for size := 1; size < 200; size++ {
		// Few levels give many ties.
		levels, values := 1+random.IntN(2*size), make([]float64, size)
		for i := range values {
			values[i] = float64(random.IntN(levels) - levels/2)
		}
		values[size/3] = math.Inf(size%2 - 1)
		sorted := slices.Sorted(slices.Values(values))
		for n, want := range sorted {
			reordered := slices.Clone(values)
			if got := Nth(reordered, n); got != want || !slices.Equal(slices.Sorted(slices.Values(reordered)), sorted) {
				t.Fatalf("number %d of %v is %v, not %v, or a value was lost", n, values, want, got)
			}
		}
	}
}
