package photo

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
)

// EXIF is a block of EXIF data, which may be empty. Viewers pass over damage in it, and so do we.
type EXIF []byte

// find returns the block's fields, and those from the value of a tag of the first directory on. They are zero without that tag.
func (e EXIF) find(tag int) (block, value format.Fields) {
	const entrySize = 12
	block = format.Fields{Data: bytes.TrimPrefix(e, []byte("Exif\x00\x00")), Order: binary.BigEndian}
	if bytes.HasPrefix(block.Data, []byte("I")) {
		block.Order = binary.LittleEndian
	}
	directory := block.From(block.Uint32(4))
	for n := range min(directory.Uint16(0), len(e)/entrySize) {
		if entry := directory.From(2 + n*entrySize); entry.Uint16(0) == tag {
			return block, entry.From(8)
		}
	}
	return block, format.Fields{Order: block.Order}
}

func (e EXIF) short(tag int) int {
	_, value := e.find(tag)
	return value.Uint16(0)
}

func (e EXIF) ratio(tag int) float64 {
	block, value := e.find(tag)
	if offset := value.Uint32(0); offset != 0 {
		return format.Finite(float64(block.Uint32(offset)) / float64(block.Uint32(offset+4)))
	}
	return 0
}

// Resolution returns the pixels an inch for printing, or zeros.
func (e EXIF) Resolution() (y, x float64) {
	const xTag, yTag, unitTag = 0x011a, 0x011b, 0x0128
	inch := map[int]float64{0: 1, 2: 1, 3: 2.54}[e.short(unitTag)]
	return inch * e.ratio(yTag), inch * e.ratio(xTag)
}

// Orient turns a picture upright according to the orientation tag.
func (e EXIF) Orient(m *Picture) {
	const orientationTag = 0x0112
	orientation := e.short(orientationTag)
	if orientation < 2 || orientation > 8 {
		return
	}
	shape, strides, start := m.Shape, grid.Strides(m.Shape), 0
	flip := func(axis int) {
		start += (shape[axis] - 1) * strides[axis]
		strides[axis] = -strides[axis]
	}
	if orientation >= 5 {
		shape[0], shape[1] = shape[1], shape[0]
		slices.Reverse(m.Meta.Print[:])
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
	grid.Gather(upright, m.Data, start, shape, strides, m.Type.Size())
	m.Data = upright
	m.Notef("turned upright according to EXIF orientation %d", orientation)
}
