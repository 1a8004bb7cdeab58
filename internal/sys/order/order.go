// Package order finds order statistics, and sorts by a number. Neither takes NaN.
package order

import (
	"math"
	"math/bits"
	"slices"
)

// Nth returns what values[n] would be if they were sorted, in linear time on average. It reorders them.
func Nth(values []float64, n int) float64 {
	// Hoare's selection. The bound on its rounds keeps the worst case to that of a sort.
	for rounds := 2 * bits.Len(uint(len(values))); len(values) > 12 && rounds > 0; rounds-- {
		a, b, c := values[0], values[len(values)/2], values[len(values)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		i, j := 0, len(values)-1
		for i <= j {
			for values[i] < pivot {
				i++
			}
			for values[j] > pivot {
				j--
			}
			if i <= j {
				values[i], values[j] = values[j], values[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case n <= j:
			values = values[:j+1]
		case n >= i:
			values, n = values[i:], n-i
		default:
			return values[n]
		}
	}
	slices.Sort(values)
	return values[n]
}

// Median is the middle value, or the upper of the two. It reorders the values.
func Median(values []float64) float64 { return Nth(values, len(values)/2) }

// Keys returns a number for each item, in a new slice that may be reordered.
func Keys[T any](items []T, key func(T) float64) []float64 {
	keys := make([]float64, len(items))
	for i, item := range items {
		keys[i] = key(item)
	}
	return keys
}

// By returns the items in a stable order of their keys, cut to float32's precision. It is a radix sort of words that
// hold a key and an index, which is many times quicker than comparing items. There must be fewer than 2^28.
func By[T any](items []T, key func(T) float64) []T {
	const indexBits, digitBits = 28, 9
	const indexMask, digitMask = 1<<indexBits - 1, 1<<digitBits - 1
	words, spare := make([]uint64, len(items)), make([]uint64, len(items))
	for i, item := range items {
		word := math.Float64bits(key(item))
		word ^= uint64(int64(word)>>63) | 1<<63 // Negative numbers now come first, in their order.
		words[i] = word&^indexMask | uint64(i)
	}
	for shift := uint(indexBits); shift < 64; shift += digitBits {
		var places [digitMask + 1]int
		for _, word := range words {
			places[word>>shift&digitMask]++
		}
		taken := 0
		for digit, count := range &places {
			places[digit], taken = taken, taken+count
		}
		for _, word := range words {
			place := &places[word>>shift&digitMask]
			spare[*place] = word
			*place++
		}
		words, spare = spare, words
	}
	sorted := make([]T, len(items))
	for i, word := range words {
		sorted[i] = items[word&indexMask]
	}
	return sorted
}
