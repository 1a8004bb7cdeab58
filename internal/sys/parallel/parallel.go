// Package parallel shares a loop among the cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Ranges cuts [0, n) into ranges of the given size, and calls body for each on all cores. The ranges do not depend
// on the number of cores.
func Ranges(n, size int, body func(lo, hi int)) {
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
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), (n+size-1)/size) - 1 {
		workers.Go(drain)
	}
	drain()
	workers.Wait()
}

// Each calls body for each index in [0, n) on all cores.
func Each(n int, body func(i int)) { Ranges(n, 1, func(i, _ int) { body(i) }) }

// Collect is Ranges for a body with a result. It returns the results in the order of the ranges.
func Collect[T any](n, size int, body func(lo, hi int) T) []T {
	results := make([]T, (n+size-1)/size)
	Ranges(n, size, func(lo, hi int) { results[lo/size] = body(lo, hi) })
	return results
}
