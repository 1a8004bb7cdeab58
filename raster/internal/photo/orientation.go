package photo

import (
	"bytes"
	"encoding/binary"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// Orientation returns the orientation tag of an EXIF block, or 1 (upright) if
// the block has none or is damaged, which is how viewers treat it.
func Orientation(exif []byte) int {
	const orientationTag, entrySize = 0x0112, 12
	exif = bytes.TrimPrefix(exif, []byte("Exif\x00\x00"))
	if len(exif) < 8 {
		return 1
	}
	var order binary.ByteOrder = binary.BigEndian
	if exif[0] == 'I' {
		order = binary.LittleEndian
	}
	start := int64(order.Uint32(exif[4:]))
	if start+2 > int64(len(exif)) {
		return 1
	}
	entries := exif[start+2:]
	for n := order.Uint16(exif[start:]); n > 0 && len(entries) >= entrySize; n-- {
		if order.Uint16(entries) == orientationTag {
			return int(order.Uint16(entries[8:]))
		}
		entries = entries[entrySize:]
	}
	return 1
}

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
