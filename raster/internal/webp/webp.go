// Package webp reads still WebP pictures, lossy and lossless.
package webp

import (
	"bytes"
	"encoding/binary"
	"image"

	"golang.org/x/image/webp"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/photo"
)

// maxSide is the most that a WebP bitstream holds.
const maxSide = 1 << 14

// Format is the entry in raster's table.
var Format = format.Format{
	Name: "WebP",
	Sniff: func(head []byte) bool {
		return len(head) >= 12 && string(head[:4]) == "RIFF" && string(head[8:12]) == "WEBP"
	},
	Open: photo.Opener(decode),
}

func decode(file []byte) (*photo.Picture, error) {
	in := format.Input{Size: int64(len(file))}
	if err := in.Require(8, int64(binary.LittleEndian.Uint32(file[4:])), "the picture"); err != nil {
		return nil, err
	}
	chunks := readChunks(file[12:])
	if chunks["ANIM"] != nil {
		return nil, format.Unsupportedf("animated WebP")
	}
	config, err := photo.Run(webp.DecodeConfig, file)
	if err != nil {
		return nil, err
	}
	if max(config.Width, config.Height) > maxSide {
		return nil, format.Invalidf("the header promises %d x %d pixels, more than WebP can hold", config.Height, config.Width)
	}
	img, err := photo.Run(webp.Decode, file)
	if err != nil {
		return nil, err
	}
	m := convert(img)
	m.Storage, m.Meta.Profile = "WebP", bytes.Clone(chunks["ICCP"])
	m.Meta.Light = format.Photographed
	photo.EXIF(chunks["EXIF"]).Orient(m)
	return m, nil
}

func readChunks(rest []byte) map[string][]byte {
	chunks := map[string][]byte{}
	for len(rest) >= 8 {
		end := 8 + int64(binary.LittleEndian.Uint32(rest[4:]))
		if end > int64(len(rest)) {
			break
		}
		chunks[string(rest[:4])] = rest[8:end]
		rest = rest[min(end+end%2, int64(len(rest))):]
	}
	return chunks
}

func convert(img image.Image) *photo.Picture {
	switch m := img.(type) {
	case *image.YCbCr:
		return photo.FromPixels(m.Rect, 3, func(x, y int) [4]uint8 { return lossyPixel(m, x, y, 255) })
	case *image.NYCbCrA:
		return photo.FromPixels(m.Rect, 4, func(x, y int) [4]uint8 { return lossyPixel(&m.YCbCr, x, y, m.A[m.AOffset(x, y)]) })
	case *image.NRGBA:
		if !m.Opaque() {
			return photo.FromImage(m, 4)
		}
	}
	return photo.FromImage(img, 3)
}

// lossyPixel converts by BT.601 with luma from 16 to 235, as VP8 codes it. The
// standard library's conversion is JPEG's, and would flatten the contrast.
func lossyPixel(m *image.YCbCr, x, y int, alpha uint8) [4]uint8 {
	blue, red := photo.Chroma(m, x, y)
	luma := 76309*(int(m.Y[m.YOffset(x, y)])-16) + 1<<15
	return [4]uint8{
		photo.ToByte(luma + 104597*red/16), photo.ToByte(luma - (25675*blue+53279*red)/16),
		photo.ToByte(luma + 132201*blue/16), alpha,
	}
}
