// Package sample names the numeric types of samples and converts between them.
//
// Samples travel as byte slices in the machine's byte order.
package sample

import (
	"encoding/binary"
	"math"
	"math/bits"
	"unsafe"
)

// Type is the numeric type of an array's samples.
type Type uint8

// The types. The zero value is none of them.
const (
	Uint8 Type = iota + 1
	Int8
	Uint16
	Int16
	Uint32
	Int32
	Uint64
	Int64
	Float32
	Float64
)

// Kind is NumPy's letter for a family of types.
type Kind byte

// The families.
const (
	Unsigned Kind = 'u'
	Signed   Kind = 'i'
	Float    Kind = 'f'
)

var types = [...]struct {
	name string
	kind Kind
	size int
}{
	{"invalid", 0, 0},
	{"uint8", Unsigned, 1}, {"int8", Signed, 1}, {"uint16", Unsigned, 2}, {"int16", Signed, 2},
	{"uint32", Unsigned, 4}, {"int32", Signed, 4}, {"uint64", Unsigned, 8}, {"int64", Signed, 8},
	{"float32", Float, 4}, {"float64", Float, 8},
}

// Holding returns the narrowest type of a kind with at least that many bits,
// or zero if there is none.
func Holding(kind Kind, width int) Type {
	for t := Uint8; t <= Float64; t++ {
		if t.Kind() == kind && 8*t.Size() >= width {
			return t
		}
	}
	return 0
}

// Valid reports whether t is one of the types.
func (t Type) Valid() bool { return t >= Uint8 && t <= Float64 }

func (t Type) index() Type {
	if t.Valid() {
		return t
	}
	return 0
}

// String returns NumPy's name for the type.
func (t Type) String() string { return types[t.index()].name }

// Kind returns the type's family.
func (t Type) Kind() Kind { return types[t.index()].kind }

// Size returns the bytes in one sample.
func (t Type) Size() int { return types[t.index()].size }

// Number is the Go type of a sample.
type Number interface {
	uint8 | int8 | uint16 | int16 | uint32 | int32 | uint64 | int64 | float32 | float64
}

// TypeOf returns the Type of T.
func TypeOf[T Number]() Type {
	var zero T
	kind := Unsigned
	if one := T(1); one/2 != 0 {
		kind = Float
	} else if zero-one < 0 {
		kind = Signed
	}
	return Holding(kind, 8*int(unsafe.Sizeof(zero)))
}

// View returns the samples in b without copying them.
func View[T Number](b []byte) []T {
	var zero T
	n := len(b) / int(unsafe.Sizeof(zero))
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), n)
}

// Bytes returns the bytes of s without copying them.
func Bytes[T Number](s []T) []byte {
	if len(s) == 0 {
		return nil
	}
	return unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), len(s)*int(unsafe.Sizeof(s[0])))
}

// HostIsBigEndian is the machine's byte order.
var HostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// Reorder converts samples of size bytes, in place, between the machine's byte
// order and a file's.
func Reorder(b []byte, size int, bigEndian bool) {
	if bigEndian == HostIsBigEndian {
		return
	}
	switch size {
	case 2:
		// Four samples at a time: 16-bit stacks are the commonest large input.
		whole := len(b) &^ 7
		wide := View[uint64](b[:whole])
		for i, v := range wide {
			wide[i] = v>>8&0x00ff00ff00ff00ff | v<<8&0xff00ff00ff00ff00
		}
		for i := whole; i+1 < len(b); i += 2 {
			b[i], b[i+1] = b[i+1], b[i]
		}
	case 4:
		s := View[uint32](b)
		for i, v := range s {
			s[i] = bits.ReverseBytes32(v)
		}
	case 8:
		s := View[uint64](b)
		for i, v := range s {
			s[i] = bits.ReverseBytes64(v)
		}
	}
}

// WidenFloat returns the value of an IEEE-style float with the given numbers
// of exponent and fraction bits: 5 and 10 for float16, 7 and 16 for float24.
func WidenFloat(v uint32, exponentBits, fractionBits int) float32 {
	top := 1<<exponentBits - 1
	fraction := float64(v & (1<<fractionBits - 1))
	exponent := int(v>>fractionBits) & top
	var x float64
	switch {
	case exponent == top && fraction != 0:
		x = math.NaN()
	case exponent == top:
		x = math.Inf(1)
	case exponent == 0:
		x = math.Ldexp(fraction, 1-top/2-fractionBits)
	default:
		x = math.Ldexp(fraction+float64(int(1)<<fractionBits), exponent-top/2-fractionBits)
	}
	if v>>(exponentBits+fractionBits)&1 != 0 {
		x = -x
	}
	return float32(x)
}

// WidenHalves converts the float16 samples of src to float32 in dst.
func WidenHalves(dst, src []byte) {
	out := View[float32](dst)
	for i, v := range View[uint16](src) {
		out[i] = WidenFloat(uint32(v), 5, 10)
	}
}
