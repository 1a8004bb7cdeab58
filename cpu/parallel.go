package cpu

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// chunkWork is about how many samples make a goroutine worth its start.
const chunkWork = 1 << 14

// chunkSize is how many items, each of about `work` samples, make one chunk. It does not depend on
// the number of cores, so neither do the sums.
func chunkSize(work int) int { return max(1, chunkWork/max(1, work)) }

// parallel covers [0, n) with calls of body on all cores. One item is about `work` samples.
func parallel(n, work int, body func(lo, hi int)) {
	size := chunkSize(work)
	chunks := (n + size - 1) / size
	var taken atomic.Int64
	drain := func() {
		for {
			lo := int(taken.Add(1)-1) * size
			if lo >= n {
				return
			}
			body(lo, min(lo+size, n))
		}
	}
	var helpers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), chunks) - 1 {
		helpers.Go(drain)
	}
	drain()
	helpers.Wait()
}

// partials is parallel for bodies with a result, which it returns in the order of the chunks.
func partials[T any](n, work int, body func(lo, hi int) T) []T {
	size := chunkSize(work)
	parts := make([]T, (n+size-1)/size)
	parallel(n, work, func(lo, hi int) { parts[lo/size] = body(lo, hi) })
	return parts
}

// sums holds the running sums of one pass.
type sums [6]float64

// total adds up the results of body over [0, n), in a fixed order.
func total(n, work int, body func(lo, hi int) sums) sums {
	var all sums
	for _, part := range partials(n, work, body) {
		for i, value := range part {
			all[i] += value
		}
	}
	return all
}
