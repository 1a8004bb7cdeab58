package workingset

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// blockBytes of each vector are taken in one turn of a fused loop.
const blockBytes = 128

func init() {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		addThenDot32, addThenDot64 = anyLength(fused32), anyLength(fused64)
	}
}

// anyLength extends a loop over whole blocks to the entries that are left over.
func anyLength[T float32 | float64](blocks func(sum, x, u, v *T, n int, a T) T) func(sum []T, a T, x, u, v []T) T {
	return func(sum []T, a T, x, u, v []T) (product T) {
		x, u, v = x[:len(sum)], u[:len(sum)], v[:len(sum)]
		block := blockBytes / int(unsafe.Sizeof(a))
		n := len(sum) / block
		if n > 0 {
			product = blocks(&sum[0], &x[0], &u[0], &v[0], n, a)
		}
		for i := n * block; i < len(sum); i++ {
			sum[i] += a * x[i]
			product += u[i] * v[i]
		}
		return product
	}
}

//go:noescape
func fused32(sum, x, u, v *float32, n int, a float32) float32

//go:noescape
func fused64(sum, x, u, v *float64, n int, a float64) float64
