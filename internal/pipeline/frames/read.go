package frames

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// Reader reads boxes of an image's parts. It is safe for concurrent use.
type Reader struct {
	src  raster.Source
	Info raster.Info
	// Shape is that of each part.
	Shape volume.Shape
	// mosaic is the reader that BySites made this one from, and else nil.
	mosaic *Reader
}

// NewReader takes the axes from the source. Those that it lacks are guessed as for a bare array.
func NewReader(src raster.Source) (*Reader, error) {
	if array, ok := src.(*raster.Array); src == nil || ok && array == nil {
		return nil, errors.New("it is nil")
	}
	info := src.Describe()
	checked, err := raster.WithAxes(src, "")
	if err != nil {
		return nil, err
	}
	if info.Axes == "" {
		info = checked.Describe()
	}
	info.Alpha = checked.Describe().Alpha
	return &Reader{src: src, Info: info, Shape: Shape(info)}, nil
}

// Read returns a box of a part, in memory of its own.
func (r *Reader) Read(p Part, b volume.Box) (volume.Image, error) {
	if r.mosaic != nil {
		return r.readSites(p, b)
	}
	return r.read(p, b, 0, r.Shape.Components)
}

// Alpha returns the opacity of a box of an image that has one.
func (r *Reader) Alpha(p Part, b volume.Box) (volume.Image, error) {
	return r.read(p, b, r.Shape.Components, 1)
}

// Marks reads a box as a mask for an image of so many colour samples: true where it is not zero.
// Unless the mask has as many, a mark in any of its colours covers the whole pixel.
func (r *Reader) Marks(p Part, b volume.Box, colours int) ([]bool, error) {
	mask, err := r.Read(p, b)
	if err != nil {
		return nil, err
	}
	repeats := colours
	if mask.Shape.Components == colours {
		repeats = 1
	}
	marks := make([]bool, colours/repeats*mask.Shape.Pixels())
	for layer := range slices.Chunk(mask.Data, len(marks)) {
		for i, value := range layer {
			marks[i] = marks[i] || value != 0
		}
	}
	return slices.Repeat(marks, repeats), nil
}

// read returns count colour samples from first on.
func (r *Reader) read(p Part, b volume.Box, first, count int) (volume.Image, error) {
	region := regionOf(r.Info.Axes, r.Info.Shape, p, b)
	samples, err := r.samples(region)
	if err != nil {
		return volume.Image{}, err
	}
	shape := volume.Shape{Components: count}.WithExtent(b.Extent())
	if region.laidOutAs(shape) {
		return volume.Image{Shape: shape, Data: samples, Origin: b.Min}, nil
	}
	image := volume.NewAt(b, count)
	samples = samples[first*region.strides[0]:]
	region.eachRow(shape, func(inImage, inRegion int) {
		row := image.Data[inImage:][:shape.Width]
		for x := range row {
			row[x] = samples[inRegion+x*region.strides[3]]
		}
	})
	return image, nil
}

func (r *Reader) samples(of region) ([]float64, error) {
	// Converting a whole array copies it anyway.
	if array, is := r.src.(*raster.Array); is && array.Type != raster.Float64 && slices.Equal(of.size, array.Shape) {
		if samples := raster.Samples[float64](array); len(samples) == of.len() {
			return samples, nil
		}
	}
	array, err := r.src.ReadRegion(of.origin, of.size)
	if err != nil {
		return nil, err
	}
	return raster.Samples[float64](array), nil
}

// Companion returns a reader of what goes with an image, such as its mask. It has the image's Y
// and X, and is repeated along the other axes that it lacks. It keeps its own colour samples.
func Companion(image raster.Info, src raster.Source) (*Reader, error) {
	c, err := NewReader(src)
	if err != nil {
		return nil, err
	}
	if c.Info.AxesGuessed || !fits(image, c.Info.Axes, c.Info.Shape) {
		matches := labellings(image, c.Info)
		switch {
		case len(matches) == 0:
			return nil, fmt.Errorf("its shape is %s, but the image's is %s", Describe(c.Info), Describe(image))
		case len(matches) > 1:
			return nil, fmt.Errorf("its shape is %s, whose axes could be %s of the image's %s; give it the image's shape",
				Describe(c.Info), strings.Join(matches, " or "), Describe(image))
		}
		c.Info.Axes = matches[0]
		c.Info.Alpha = c.Info.Length('S') > 1 && (c.Info.Alpha || image.Alpha && c.Info.Length('S') == image.Length('S'))
	}
	c.Shape = Shape(c.Info).WithExtent(Shape(image).Extent())
	return c, nil
}

// fits reports whether an array with these axes can be the image's companion.
func fits(image raster.Info, axes string, shape []int) bool {
	other := raster.Info{Axes: axes, Shape: shape}
	for _, axis := range []byte("TCZYX") {
		n := other.Length(axis)
		if n != image.Length(axis) && (n > 1 || axis == 'Y' || axis == 'X') {
			return false
		}
	}
	return true
}

// labellings lists the ways to name another array's axes by some of the image's, in its order. Axes of
// length 1 need no name, and get a dash.
func labellings(image, other raster.Info) []string {
	var found []string
	var extend func(axes string, from int)
	extend = func(axes string, from int) {
		i := len(axes)
		switch {
		case i == len(other.Shape):
			if fits(image, axes, other.Shape) {
				found = append(found, axes)
			}
		case other.Shape[i] == 1:
			extend(axes+"-", from)
		default:
			for k := from; k < len(image.Shape); k++ {
				if image.Shape[k] == other.Shape[i] {
					extend(axes+image.Axes[k:k+1], k+1)
				}
			}
		}
	}
	extend("", 0)
	if found == nil && fits(image, other.Axes, other.Shape) {
		return []string{other.Axes}
	}
	return found
}
