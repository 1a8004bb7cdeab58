package photo

import (
	"bytes"
	"encoding/binary"
)

// exif is a block of EXIF data. Viewers pass over damage in it, and so do we.
type exif struct {
	data  []byte
	order binary.ByteOrder
}

func parseEXIF(block []byte) exif {
	e := exif{bytes.TrimPrefix(block, []byte("Exif\x00\x00")), binary.BigEndian}
	if bytes.HasPrefix(e.data, []byte("I")) {
		e.order = binary.LittleEndian
	}
	return e
}

// at returns n bytes from an offset on, or zeros if the block lacks them.
func (e exif) at(offset, n int64) []byte {
	if offset+n > int64(len(e.data)) {
		return make([]byte, n)
	}
	return e.data[offset:][:n]
}

// field returns the four bytes of value of a tag in the first directory, or zeros.
func (e exif) field(tag uint16) []byte {
	const entrySize = 12
	start := int64(e.order.Uint32(e.at(4, 4)))
	for n := range min(int64(e.order.Uint16(e.at(start, 2))), int64(len(e.data))/entrySize) {
		if entry := e.at(start+2+n*entrySize, entrySize); e.order.Uint16(entry) == tag {
			return entry[8:]
		}
	}
	return make([]byte, 4)
}

func (e exif) ratio(tag uint16) float64 {
	offset := int64(e.order.Uint32(e.field(tag)))
	if pair := e.at(offset, 8); offset != 0 && e.order.Uint32(pair[4:]) != 0 {
		return float64(e.order.Uint32(pair)) / float64(e.order.Uint32(pair[4:]))
	}
	return 0
}

// Orientation returns the orientation tag of an EXIF block, or 0 if it has none.
func Orientation(block []byte) int {
	const orientationTag = 0x0112
	e := parseEXIF(block)
	return int(e.order.Uint16(e.field(orientationTag)))
}

// Resolution returns the pixels an inch that an EXIF block gives for printing, or zeros.
func Resolution(block []byte) (y, x float64) {
	const xTag, yTag, unitTag = 0x011a, 0x011b, 0x0128
	e := parseEXIF(block)
	inch := map[uint16]float64{0: 1, 2: 1, 3: 2.54}[e.order.Uint16(e.field(unitTag))]
	return inch * e.ratio(yTag), inch * e.ratio(xTag)
}
