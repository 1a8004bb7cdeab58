package sample

import (
	"math"

	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// batchSamples is the least that is worth a core of its own.
const batchSamples = 1 << 20

var convertersFrom = [...]func(dst []byte, to Type, src []byte) (clipped int){
	Uint8: convertFrom[uint8], Uint16: convertFrom[uint16], Uint32: convertFrom[uint32], Uint64: convertFrom[uint64],
	Int8: convertFrom[int8], Int16: convertFrom[int16], Int32: convertFrom[int32], Int64: convertFrom[int64],
	Float32: convertFrom[float32], Float64: convertFrom[float64],
}

// Load is Convert into a slice of numbers.
func Load[T Number](dst []T, src []byte, from Type) { Convert(Bytes(dst), TypeOf[T](), src, from) }

// Store is Convert from numbers.
func Store[T Number](dst []byte, to Type, src ...T) { Convert(dst, to, Bytes(src), TypeOf[T]()) }

// Convert stores the samples of src in dst as another type. Floats round to the
// nearest integer, halves to even. It returns how many samples were out of range
// and were clipped; a NaN that becomes the integer 0 counts as one. Large arrays are shared among the cores.
func Convert(dst []byte, to Type, src []byte, from Type) (clipped int) {
	n, convert := len(src)/from.Size(), convertersFrom[from]
	if n <= batchSamples {
		return convert(dst, to, src)
	}
	counts := parallel.Collect(n, batchSamples, func(lo, hi int) int {
		return convert(dst[lo*to.Size():hi*to.Size()], to, src[lo*from.Size():hi*from.Size()])
	})
	for _, count := range counts {
		clipped += count
	}
	return clipped
}

func convertFrom[S Number](dst []byte, to Type, samples []byte) int {
	switch src := View[S](samples); to {
	case TypeOf[S]():
		copy(dst, samples)
		return 0
	case Uint8:
		return toInteger(dst, src, 0, math.MaxUint8)
	case Int8:
		return toInteger(View[int8](dst), src, math.MinInt8, math.MaxInt8)
	case Uint16:
		return toInteger(View[uint16](dst), src, 0, math.MaxUint16)
	case Int16:
		return toInteger(View[int16](dst), src, math.MinInt16, math.MaxInt16)
	case Uint32:
		return toInteger(View[uint32](dst), src, 0, math.MaxUint32)
	case Int32:
		return toInteger(View[int32](dst), src, math.MinInt32, math.MaxInt32)
	case Uint64:
		return toInteger(View[uint64](dst), src, 0, math.MaxUint64)
	case Int64:
		return toInteger(View[int64](dst), src, math.MinInt64, math.MaxInt64)
	case Float32:
		return toFloat32(View[float32](dst), src)
	default:
		out := View[float64](dst)[:len(src)]
		for i, v := range src {
			out[i] = float64(v)
		}
		return 0
	}
}

func toFloat32[S Number](dst []float32, src []S) (clipped int) {
	dst = dst[:len(src)]
	for i, v := range src {
		dst[i] = float32(v)
		if x := float64(v); x*x > math.MaxFloat32*math.MaxFloat32 && !math.IsInf(x, 0) {
			dst[i] = float32(math.Copysign(math.MaxFloat32, x))
			clipped++
		}
	}
	return clipped
}

func toInteger[D, S Number](dst []D, src []S, lowest, highest D) (clipped int) {
	if TypeOf[S]().Kind() == Float {
		return roundToInteger(dst, src, lowest, highest)
	}
	// Integers never pass through float64, which holds only 53 bits.
	for i, v := range src {
		switch {
		case v < 0 && int64(v) < int64(lowest):
			dst[i] = lowest
			clipped++
		case v > 0 && uint64(v) > uint64(highest):
			dst[i] = highest
			clipped++
		default:
			dst[i] = D(v)
		}
	}
	return clipped
}

func roundToInteger[D, S Number](dst []D, src []S, lowest, highest D) (clipped int) {
	low, beyond := float64(lowest), float64(highest)+1 // both exact: zero or a power of two
	for i, v := range src {
		x := math.RoundToEven(float64(v))
		switch {
		case x >= low && x < beyond:
			dst[i] = D(x)
			continue
		case x < low:
			dst[i] = lowest
		case x >= beyond:
			dst[i] = highest
		default:
			dst[i] = 0
		}
		clipped++
	}
	return clipped
}
