// Package bmp reads Windows bitmaps.
package bmp

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"

	"golang.org/x/image/bmp"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/photo"
)

// headerBytes reaches to the end of the compression field.
const headerBytes = 34

// Format is the entry in raster's table.
var Format = format.Format{
	Name: "BMP",
	Sniff: func(head []byte) bool {
		// The two letters are too common alone; the header's size is a small number.
		return len(head) >= headerBytes && bytes.HasPrefix(head, []byte("BM")) && binary.LittleEndian.Uint32(head[14:]) < 256
	},
	Open: photo.Opener(decode),
}

func decode(file []byte) (*photo.Picture, error) {
	le := binary.LittleEndian
	headerSize, bits, compression := le.Uint32(file[14:]), le.Uint16(file[28:]), le.Uint32(file[30:])
	switch _, err := photo.Run(bmp.DecodeConfig, file); {
	case err == nil:
	case headerSize < 40:
		return nil, format.Unsupportedf("OS/2 bitmaps")
	case compression == 1 || compression == 2:
		return nil, format.Unsupportedf("run-length coded BMP")
	default:
		return nil, fmt.Errorf("a BMP of %d bits a pixel and compression %d: %w", bits, compression, err)
	}
	img, err := photo.Decode(file, float64(bits), bmp.DecodeConfig, bmp.Decode)
	if err != nil {
		return nil, err
	}
	m := convert(img)
	m.Storage = "BMP"
	m.Meta.SetPrint(format.Inch*float64(le.Uint32(file[42:])), format.Inch*float64(le.Uint32(file[38:])))
	return m, nil
}

func convert(img image.Image) *photo.Picture {
	switch m := img.(type) {
	case *image.Paletted:
		return photo.FromOpaquePalette(m)
	case *image.NRGBA:
		if !m.Opaque() {
			return photo.FromImage(img, 4)
		}
	}
	return photo.FromImage(img, 3)
}
