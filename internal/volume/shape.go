// Package volume holds the one image type and the one box that all other packages share, with the host's small
// numerics on them: resampling, Fourier transforms and scans. A 2-D image is a volume of depth one.
package volume

import "fmt"

// Shape is the size of an image or a buffer. Components counts what each pixel holds, such as its colour
// samples. An image has depth 1, and a vector has only a width.
type Shape struct {
	Components, Depth, Height, Width int
}

// Pixels counts the samples of one component.
func (s Shape) Pixels() int { return s.Depth * s.Height * s.Width }

// Len counts all samples.
func (s Shape) Len() int { return s.Components * s.Pixels() }

// Extent returns depth, height and width, the order of every [3] array in this module.
func (s Shape) Extent() [3]int { return [3]int{s.Depth, s.Height, s.Width} }

// WithExtent returns the shape with the same components and another extent.
func (s Shape) WithExtent(e [3]int) Shape { return Shape{s.Components, e[0], e[1], e[2]} }

// String gives the extent as users know it, such as 21x150x150, leaving out a depth of one.
func (s Shape) String() string {
	text := fmt.Sprintf("%dx%d", s.Height, s.Width)
	if s.Depth > 1 {
		text = fmt.Sprintf("%dx%s", s.Depth, text)
	}
	if s.Components > 1 {
		text = fmt.Sprintf("%sx%d", text, s.Components)
	}
	return text
}

// Axes counts the directions in which an image of this shape is differenced.
func (s Shape) Axes() int {
	if s.Depth > 1 {
		return 3
	}
	return 2
}

// Field returns the shape of a dual field p for this image shape: the image's components for
// depth (for volumes only), then those of height, then of width. Like Dx, a field must be zero at
// the far edge of each axis, and stays so.
func (s Shape) Field() Shape { return Shape{s.Components * s.Axes(), s.Depth, s.Height, s.Width} }

// FieldComponent is the first component of a Field that holds the differences along an axis.
func (s Shape) FieldComponent(axis int) int { return (axis - 3 + s.Axes()) * s.Components }

// RowAt returns the component, depth and height of a row, given its place among all rows.
func (s Shape) RowAt(index int) (component, z, y int) {
	return index / (s.Depth * s.Height), index / s.Height % s.Depth, index % s.Height
}

// Box is all of an image of this shape.
func (s Shape) Box() Box { return Box{Max: s.Extent()} }

// Empty reports that some length is below one.
func (s Shape) Empty() bool { return min(s.Components, s.Depth, s.Height, s.Width) < 1 }
