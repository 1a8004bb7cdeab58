package sample

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
)

// shareSamples is the least that is worth a core of its own.
const shareSamples = 1 << 20

// Convert stores the samples of src in dst as another type. Floats round to the
// nearest integer, halves to even. It returns how many samples were out of range
// and were clipped; a NaN that becomes the integer 0 counts as one. Large arrays are shared among the cores.
func Convert(dst []byte, to Type, src []byte, from Type) (clipped int) {
	n := len(src) / from.Size()
	shares := min(n/shareSamples, runtime.GOMAXPROCS(0))
	if shares < 2 {
		return convert(dst, to, src, from)
	}
	var total atomic.Int64
	var group sync.WaitGroup
	for first, size := 0, (n+shares-1)/shares; first < n; first += size {
		end := min(first+size, n)
		group.Go(func() {
			total.Add(int64(convert(dst[first*to.Size():end*to.Size()], to, src[first*from.Size():end*from.Size()], from)))
		})
	}
	group.Wait()
	return int(total.Load())
}

func convert(dst []byte, to Type, src []byte, from Type) (clipped int) {
	if to == from {
		copy(dst, src)
		return 0
	}
	switch from {
	case Uint8:
		return convertFrom(dst, to, src)
	case Int8:
		return convertFrom(dst, to, View[int8](src))
	case Uint16:
		return convertFrom(dst, to, View[uint16](src))
	case Int16:
		return convertFrom(dst, to, View[int16](src))
	case Uint32:
		return convertFrom(dst, to, View[uint32](src))
	case Int32:
		return convertFrom(dst, to, View[int32](src))
	case Uint64:
		return convertFrom(dst, to, View[uint64](src))
	case Int64:
		return convertFrom(dst, to, View[int64](src))
	case Float32:
		return convertFrom(dst, to, View[float32](src))
	default:
		return convertFrom(dst, to, View[float64](src))
	}
}

func convertFrom[S Number](dst []byte, to Type, src []S) int {
	switch to {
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
