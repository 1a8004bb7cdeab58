package order

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestByIsAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	keys := []float64{math.Inf(-1), -1e300, -2, -1e-9, 0, 1e-9, 1, 1 + 0x1p-23, 1e300, math.Inf(1)}
	for _, n := range []int{0, 1, 2, 255, 256, 5000} {
		items := make([][2]float64, n)
		for i := range items {
			items[i] = [2]float64{keys[random.IntN(len(keys))], float64(i)}
		}
		got := By(items, func(item [2]float64) float64 { return item[0] })
		if slices.SortStableFunc(items, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) }); !slices.Equal(got, items) {
			t.Errorf("%d items come out in another order", n)
		}
	}
}
