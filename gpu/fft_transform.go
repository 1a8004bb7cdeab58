package gpu

import (
	"math"
	"slices"
)

// transform is the Transform of fft_tile.cl: the stages of one length, and the width of its tiles.
type transform struct {
	length, shift       int
	stages, butterflies int
	radices             [2]uint32
	twiddles            int
}

// radixWork is about how many instructions a stage takes for an element, with its load, its store
// and its twiddle.
var radixWork = [...]struct {
	radix int
	work  float64
}{{12, 13.7}, {10, 13.8}, {8, 12}, {6, 11.3}, {4, 9}, {2, 6}, {5, 11.6}, {3, 8.7}}

// maxGPURadix is the MAX_RADIX of butterfly.cl in the GPU shape.
const maxGPURadix = 8

// cheapestRadices splits a friendly length into stages, from those of radixWork[first:]. Odd radices
// come last, where their neighbouring butterflies fall in different banks of local memory.
func cheapestRadices(length, first, maxRadix int) (best []int, least float64) {
	if length == 1 {
		return nil, 0
	}
	least = math.Inf(1)
	for i, r := range radixWork[first:] {
		if r.radix > maxRadix || length%r.radix != 0 {
			continue
		}
		if rest, work := cheapestRadices(length/r.radix, first+i, maxRadix); work+r.work < least {
			best, least = slices.Insert(rest, 0, r.radix), work+r.work
		}
	}
	return best, least
}

func (b *backend) radices(length int) ([]int, float64) {
	if b.cpuShape {
		return cheapestRadices(length, 0, math.MaxInt)
	}
	return cheapestRadices(length, 0, maxGPURadix)
}

// newTransform plans a length, whose twiddles will start at the given place in the table.
func (b *backend) newTransform(length, twiddles int) transform {
	radices, _ := b.radices(length)
	t := transform{length: length, stages: len(radices), twiddles: twiddles}
	for i, radix := range radices {
		t.butterflies += length / radix
		t.radices[i/8%2] |= uint32(radix) << (i % 8 * 4)
	}
	return t
}

func (t transform) radix(stage int) int { return int(t.radices[stage/8%2] >> (stage % 8 * 4) & 15) }

// appendTwiddles adds t.length twiddles to a table.
func (t transform) appendTwiddles(table []float64) []float64 {
	block := t.length
	for stage := range t.stages {
		radix := t.radix(stage)
		for j := range block / radix {
			for k := 1; k < radix; k++ {
				table = appendRoot(table, -j*k, block)
			}
		}
		block /= radix
	}
	return appendRoot(table, 0, 1)
}

// appendRoot adds the root of unity exp(2 pi i numerator / denominator).
func appendRoot(table []float64, numerator, denominator int) []float64 {
	sin, cos := math.Sincos(2 * math.Pi * float64(numerator) / float64(denominator))
	return append(table, cos, sin)
}
