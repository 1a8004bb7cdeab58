package raster

import (
	"fmt"

	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Type is the numeric type of an image's samples. The zero value is no type.
type Type uint8

// The sample types. A file's samples are read as the narrowest that holds them.
const (
	Uint8   = Type(sample.Uint8)
	Int8    = Type(sample.Int8)
	Uint16  = Type(sample.Uint16)
	Int16   = Type(sample.Int16)
	Uint32  = Type(sample.Uint32)
	Int32   = Type(sample.Int32)
	Uint64  = Type(sample.Uint64)
	Int64   = Type(sample.Int64)
	Float32 = Type(sample.Float32)
	Float64 = Type(sample.Float64)
)

// Number is the Go type of a sample.
type Number interface {
	uint8 | int8 | uint16 | int16 | uint32 | int32 | uint64 | int64 | float32 | float64
}

// ParseType returns the type with one of NumPy's names, such as "uint16".
func ParseType(name string) (Type, error) {
	for t := Uint8; t <= Float64; t++ {
		if t.String() == name {
			return t, nil
		}
	}
	return 0, fmt.Errorf("unknown sample type %q: use uint8, uint16, uint32, uint64, "+
		"int8, int16, int32, int64, float32 or float64", name)
}

// String returns NumPy's name for the type.
func (t Type) String() string { return sample.Type(t).String() }

// Size returns the bytes in one sample.
func (t Type) Size() int { return sample.Type(t).Size() }

// IsFloat reports whether t is Float32 or Float64.
func (t Type) IsFloat() bool { return t == Float32 || t == Float64 }
