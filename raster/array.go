package raster

import (
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/internal/sys/hugepage"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Array is an image in memory. It is also a [Source] and a [Sink].
//
// Its Info may be edited, as long as Type and the number of samples stay.
type Array struct {
	Info
	data []byte
}

// New returns an array of zeros.
func New(info Info) (*Array, error) {
	info, err := info.complete()
	if err != nil {
		return nil, err
	}
	data, err := sample.Allocate(info.Len() * info.Type.Size())
	if err != nil {
		return nil, err
	}
	return &Array{Info: info, data: data}, nil
}

// FromSamples returns an array that shares its memory with samples. Its type
// is that of samples, whatever info says.
func FromSamples[T Number](info Info, samples []T) (*Array, error) {
	info.Type = Type(sample.TypeOf[T]())
	info, err := info.complete()
	if err != nil {
		return nil, err
	}
	a := &Array{Info: info, data: sample.Bytes(samples)}
	if err := a.check(); err != nil {
		return nil, err
	}
	return a, nil
}

// Samples returns the array's samples as T, in row-major order. If T is the
// array's type they are its own memory; otherwise they are a copy, converted
// as by [Array.Convert].
func Samples[T Number](a *Array) []T {
	converted, _ := a.Convert(Type(sample.TypeOf[T]()))
	return sample.View[T](converted.data)
}

// Convert returns the array with samples of type t: a itself, if it has that
// type or t is no type. Values are never stretched. They are rounded to the
// nearest, and those outside the type's range are clipped and counted. A NaN
// that becomes the integer 0 is counted too.
func (a *Array) Convert(t Type) (converted *Array, clipped int) {
	if t == a.Type || t.Size() == 0 {
		return a, 0
	}
	converted = &Array{Info: a.clone()}
	converted.Type = t
	if a.Type.Size() == 0 {
		return converted, 0
	}
	converted.data = hugepage.Dirty(len(a.data) / a.Type.Size() * t.Size())
	return converted, sample.Convert(converted.data, sample.Type(t), a.data, sample.Type(a.Type))
}

// Transpose returns a copy with the same axes in another order, such as "CZYX".
func (a *Array) Transpose(axes string) (*Array, error) {
	if err := a.check(); err != nil {
		return nil, err
	}
	order, ok := format.AxisOrder(a.Axes, axes)
	if !ok {
		return nil, fmt.Errorf("axes %q are not a reordering of %q", axes, a.Axes)
	}
	transposed, err := New(a.transposed(order))
	if err != nil {
		return nil, err
	}
	grid.Transpose(transposed.data, a.data, a.Shape, order, a.Type.Size())
	return transposed, nil
}

// Describe returns the array's Info.
func (a *Array) Describe() Info { return a.clone() }

// ReadRegion returns a copy of a region.
func (a *Array) ReadRegion(origin, size []int) (*Array, error) {
	if err := a.check(); err != nil {
		return nil, err
	}
	return readRegion(a.Info, origin, size, a.readInto)
}

func (a *Array) readInto(dst grid.Block) error {
	grid.Copy(dst, grid.Whole(a.data, a.Shape), a.Type.Size())
	return nil
}

// WriteRegion copies region into the array, with its first sample at origin.
func (a *Array) WriteRegion(origin []int, region *Array) error {
	if err := a.check(); err != nil {
		return err
	}
	if err := checkWrite(a.Info, origin, region); err != nil {
		return err
	}
	grid.Copy(grid.Whole(a.data, a.Shape), region.at(origin), a.Type.Size())
	return nil
}

// Close does nothing.
func (*Array) Close() error { return nil }

// Sync does nothing.
func (*Array) Sync() error { return nil }

// Commit does nothing.
func (*Array) Commit() error { return nil }

// Abort does nothing.
func (*Array) Abort() error { return nil }

func (a *Array) at(origin []int) grid.Block {
	return grid.Block{Data: a.data, Origin: origin, Size: a.Shape}
}

// check catches an Info that does not match the samples.
func (a *Array) check() error {
	if a == nil {
		return errors.New("the array is nil")
	}
	if _, err := a.complete(); err != nil {
		return err
	}
	if n := len(a.data) / a.Type.Size(); n != a.Len() {
		return fmt.Errorf("the shape %v needs %d samples of type %v, but the array has %d", a.Shape, a.Len(), a.Type, n)
	}
	return nil
}

// readRegion allocates the array for a region of an image, and has read fill it.
func readRegion(info Info, origin, size []int, read func(grid.Block) error) (*Array, error) {
	if err := grid.CheckRegion(info.Shape, origin, size); err != nil {
		return nil, err
	}
	info, err := info.complete()
	if err != nil {
		return nil, err
	}
	region, err := New(info.cropped(origin, size))
	if err == nil {
		err = read(region.at(origin))
	}
	if err != nil {
		return nil, err
	}
	return region, nil
}

func checkWrite(info Info, origin []int, region *Array) error {
	if err := region.check(); err != nil {
		return err
	}
	if region.Type != info.Type {
		return fmt.Errorf("a region of type %v does not fit an image of type %v", region.Type, info.Type)
	}
	return grid.CheckRegion(info.Shape, origin, region.Shape)
}
