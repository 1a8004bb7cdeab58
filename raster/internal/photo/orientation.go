package photo

import (
	"slices"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// Orient turns a picture upright according to an EXIF orientation.
func Orient(m *format.Memory, orientation int) {
	if orientation < 2 || orientation > 8 {
		return
	}
	shape, strides, start := m.Head.Shape, grid.Strides(m.Head.Shape), 0
	flip := func(axis int) {
		start += (shape[axis] - 1) * strides[axis]
		strides[axis] = -strides[axis]
	}
	if orientation >= 5 {
		shape[0], shape[1] = shape[1], shape[0]
		slices.Reverse(m.Head.Meta.Print[:])
		strides[0], strides[1] = strides[1], strides[0]
	}
	switch orientation {
	case 2, 6:
		flip(1)
	case 3, 7:
		flip(0)
		flip(1)
	case 4, 8:
		flip(0)
	}
	upright := make([]byte, len(m.Data))
	grid.Gather(upright, m.Data, start, shape, strides, m.Head.Type.Size())
	m.Data = upright
	m.Head.Notef("turned upright according to EXIF orientation %d", orientation)
}
