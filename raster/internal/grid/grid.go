// Package grid does the index arithmetic of row-major arrays and their regions.
package grid

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Count returns the number of elements of a shape.
func Count(shape []int) int {
	n := 1
	for _, length := range shape {
		n *= length
	}
	return n
}

// Product multiplies lengths from an untrusted header. It is not ok if one is
// negative or if the product, in bits, could overflow.
func Product(lengths ...int) (n int, ok bool) {
	n = 1
	for _, length := range lengths {
		if length < 0 || length > 0 && n > math.MaxInt/64/length {
			return 0, false
		}
		n *= length
	}
	return n, true
}

// Strides returns the distance in elements between neighbours on each axis.
func Strides(shape []int) []int {
	strides := make([]int, len(shape))
	for axis := range shape {
		strides[axis] = Count(shape[axis+1:])
	}
	return strides
}

// Offset returns the position of an index under the given strides.
func Offset(index, strides []int) int {
	offset := 0
	for axis, i := range index {
		offset += i * strides[axis]
	}
	return offset
}

// CheckRegion fails unless the region is not empty and lies inside shape.
func CheckRegion(shape, origin, size []int) error {
	ok := len(origin) == len(shape) && len(size) == len(shape)
	for axis := 0; ok && axis < len(shape); axis++ {
		ok = origin[axis] >= 0 && size[axis] > 0 && size[axis] <= shape[axis]-origin[axis]
	}
	if !ok {
		return fmt.Errorf("the region of size %v at %v is not inside an array of shape %v", size, origin, shape)
	}
	return nil
}

// Indices yields every index of a region in row-major order, in one reused slice.
func Indices(origin, size []int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		index := append([]int(nil), origin...)
		for range Count(size) {
			if !yield(index) {
				return
			}
			for axis := len(index) - 1; axis >= 0; axis-- {
				if index[axis]++; index[axis] < origin[axis]+size[axis] {
					break
				}
				index[axis] = origin[axis]
			}
		}
	}
}

// Permute returns s with s[order[i]] in place i.
func Permute[T any](s []T, order []int) []T {
	permuted := make([]T, len(order))
	for i, from := range order {
		permuted[i] = s[from]
	}
	return permuted
}

// Identity returns the order that leaves rank axes as they are.
func Identity(rank int) []int {
	order := make([]int, rank)
	for axis := range order {
		order[axis] = axis
	}
	return order
}

// Reversed returns the order of a column-major array.
func Reversed(rank int) []int {
	order := Identity(rank)
	slices.Reverse(order)
	return order
}

// Inverse returns the order that undoes another.
func Inverse(order []int) []int {
	back := make([]int, len(order))
	for i, axis := range order {
		back[axis] = i
	}
	return back
}

// Transpose stores in dst the array whose axis i is axis order[i] of src.
func Transpose(dst, src []byte, shape, order []int, width int) {
	Gather(dst, src, 0, Permute(shape, order), Permute(Strides(shape), order), width)
}

// Gather fills dst, an array of the given shape, with the elements of src that
// lie at start plus multiples of the strides, which may be negative.
func Gather(dst, src []byte, start int, shape, strides []int, width int) {
	switch width {
	case 1:
		gather(dst, src, start, shape, strides)
	case 2:
		gather(sample.View[uint16](dst), sample.View[uint16](src), start, shape, strides)
	case 4:
		gather(sample.View[uint32](dst), sample.View[uint32](src), start, shape, strides)
	default:
		gather(sample.View[uint64](dst), sample.View[uint64](src), start, shape, strides)
	}
}

func gather[T any](dst, src []T, start int, shape, strides []int) {
	if len(shape) == 1 {
		for i := range dst[:shape[0]] {
			dst[i] = src[start+i*strides[0]]
		}
		return
	}
	inner := Count(shape[1:])
	for i := range shape[0] {
		gather(dst[i*inner:], src, start+i*strides[0], shape[1:], strides[1:])
	}
}
