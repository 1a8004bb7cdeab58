package main

import (
	"iter"
	"math/bits"
	"slices"
)

// slabSamples bounds what convert and info hold of an image at a time.
const slabSamples = 1 << 24

// slabs cuts a shape into regions of at most so many samples, in the order of a file. Their thickness
// is a power of two, so that they seldom cut through a file's tiles or chunks.
func slabs(shape []int, samples int) iter.Seq2[[]int, []int] {
	axis := len(shape) - 1
	for ; axis > 0 && shape[axis] <= samples; axis-- {
		samples /= shape[axis]
	}
	step := 1 << (bits.Len(uint(samples)) - 1)
	return func(yield func(origin, size []int) bool) {
		for origin := make([]int, len(shape)); origin[0] < shape[0]; {
			size := slices.Concat(slices.Repeat([]int{1}, axis), []int{min(step, shape[axis]-origin[axis])}, shape[axis+1:])
			if !yield(slices.Clone(origin), size) {
				return
			}
			origin[axis] += step
			for a := axis; a > 0 && origin[a] >= shape[a]; a-- {
				origin[a], origin[a-1] = 0, origin[a-1]+1
			}
		}
	}
}
