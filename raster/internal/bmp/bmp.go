// Package bmp reads Windows bitmaps.
package bmp

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"slices"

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
	Open: open,
}

func open(in format.Input) (format.Reader, error) {
	file, err := in.Bytes(0, in.Size, "the file")
	if err != nil {
		return nil, err
	}
	le := binary.LittleEndian
	headerSize, bits, compression := le.Uint32(file[14:]), le.Uint16(file[28:]), le.Uint32(file[30:])
	config, err := photo.Decode(bmp.DecodeConfig, bytes.NewReader(file))
	switch {
	case err == nil:
	case headerSize < 40:
		return nil, format.Unsupportedf("OS/2 bitmaps")
	case compression == 1 || compression == 2:
		return nil, format.Unsupportedf("run-length coded BMP")
	default:
		return nil, fmt.Errorf("a BMP of %d bits a pixel and compression %d: %w", bits, compression, err)
	}
	if err := photo.CheckPromise(in.Size, config, float64(config.Width)*float64(config.Height)*float64(bits)/8); err != nil {
		return nil, err
	}
	img, err := photo.Decode(bmp.Decode, bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	m := photo.FromImage(img, samples(img))
	m.Head.Storage = "BMP"
	return m, nil
}

func samples(img image.Image) int {
	switch m := img.(type) {
	case *image.Paletted: // BMP has no other way to store grey.
		coloured := func(c color.Color) bool {
			r, g, b, _ := c.RGBA()
			return r != g || g != b
		}
		if !slices.ContainsFunc(m.Palette, coloured) {
			return 1
		}
	case *image.NRGBA:
		if !m.Opaque() {
			return 4
		}
	}
	return 3
}
