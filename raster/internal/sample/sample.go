// Package sample names the numeric types of samples and converts between them.
//
// Samples travel as byte slices in the machine's byte order.
package sample

import (
	"cmp"
	"math"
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

var types = [math.MaxUint8 + 1]struct {
	name string
	kind Kind
	size int
}{
	{},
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

// String returns NumPy's name for the type.
func (t Type) String() string { return cmp.Or(types[t].name, "invalid") }

// Kind returns the type's family.
func (t Type) Kind() Kind { return types[t].kind }

// Size returns the bytes in one sample, or 0 if t is none of the types.
func (t Type) Size() int { return types[t].size }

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
	n := len(b) / int(unsafe.Sizeof(T(0)))
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), n)
}

// Bytes returns the bytes of s without copying them.
func Bytes[T Number](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(T(0))))
}
