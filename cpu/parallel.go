package cpu

import (
	"runtime"

	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// chunkWork is about how many samples make a goroutine worth its start.
const chunkWork = 1 << 14

// chunkSize is how many items, each of about `work` samples, make one chunk. It does not depend on
// the number of cores, so neither do the sums.
func chunkSize(work int) int { return max(1, chunkWork/max(1, work)) }

// each visits the items [0, n) on all cores. One item is about `work` samples.
func each(n, work int, visit func(item int)) {
	parallel.Ranges(n, chunkSize(work), func(lo, hi int) {
		for item := lo; item < hi; item++ {
			visit(item)
		}
	})
}

// sums holds the running sums of one pass.
type sums [4]float64

// total adds up the results of body over [0, n), in a fixed order.
func total(n, work int, body func(lo, hi int) sums) sums {
	var all sums
	for _, part := range parallel.Collect(n, chunkSize(work), body) {
		for i, value := range part {
			all[i] += value
		}
	}
	return all
}

// workspaces lends each running goroutine a T that was made beforehand.
type workspaces[T any] chan T

func newWorkspaces[T any](create func() T) workspaces[T] {
	pool := make(workspaces[T], runtime.GOMAXPROCS(0))
	for range cap(pool) {
		pool <- create()
	}
	return pool
}

// each is the function of that name, for visits that need working space.
func (pool workspaces[T]) each(n, work int, visit func(space T, item int)) {
	parallel.Ranges(n, chunkSize(work), func(lo, hi int) {
		space := <-pool
		for item := lo; item < hi; item++ {
			visit(space, item)
		}
		pool <- space
	})
}
