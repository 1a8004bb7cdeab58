package parallel

import (
	"runtime"
	"slices"
	"testing"
)

func TestRangesAreTheSameOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 2, 7} {
		runtime.GOMAXPROCS(cores)
		for n, want := range map[int][][2]int{0: {}, 3: {{0, 3}}, 8: {{0, 4}, {4, 8}}, 9: {{0, 4}, {4, 8}, {8, 9}}} {
			if got := Collect(n, 4, func(lo, hi int) [2]int { return [2]int{lo, hi} }); !slices.Equal(got, want) {
				t.Errorf("%d items on %d cores are cut into %v, want %v", n, cores, got, want)
			}
		}
	}
}
