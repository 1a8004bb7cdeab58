package workingset

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/sys/hugepage"
)

// pair holds two rows of a column as bfloat16, which is the upper half of a float32. The even row is in the low bits.
type pair = uint32

func pairOf(even, odd float64) pair {
	const half = 1 << 15
	return (math.Float32bits(float32(even))+half)>>16 | (math.Float32bits(float32(odd))+half)&^0xffff
}

func evenOf(p pair) float32 { return math.Float32frombits(p << 16) }
func oddOf(p pair) float32  { return math.Float32frombits(p &^ 0xffff) }

// band rows of a column fill a cache line.
const band = 32

// roughMatrix is a copy of a matrix, column by column, in a quarter of its memory.
type roughMatrix struct {
	pairs []pair
	// pitch is the pairs in a column, padded with zeros to an odd number of bands, so that a row spreads over the cache.
	pitch int
	// Each column has been divided by its unit.
	units []float64
}

func newRoughMatrix(rows, columns int) roughMatrix {
	pitch := ((rows+band-1)/band | 1) * band / 2
	return roughMatrix{hugepage.Make[pair](pitch * columns), pitch, slices.Repeat([]float64{1}, columns)}
}

func (m roughMatrix) column(j int) []pair { return m.pairs[j*m.pitch:][:m.pitch] }
