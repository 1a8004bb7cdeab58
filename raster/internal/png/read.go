// Package png reads and writes PNG files with their samples unchanged: 16 bits
// stay 16 bits, alpha is straight, and no gamma or profile is applied.
package png

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	stdpng "image/png"
	"io"
	"math"
	"strings"

	"github.com/klauspost/compress/zlib"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/photo"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

const (
	magic      = "\x89PNG\r\n\x1a\n"
	historyKey = "gpufista:history"
	maxProfile = 16 << 20
)

// linearGamma is the body of a gAMA chunk that says 1.
var linearGamma = binary.BigEndian.AppendUint32(nil, 100_000)

// The colour types of the IHDR chunk.
const (
	grey      = 0
	rgb       = 2
	palette   = 3
	greyAlpha = 4
	rgbAlpha  = 6
)

// Format is the entry in raster's table.
var Format = format.Format{
	Name:       "PNG",
	Sniff:      func(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) },
	Open:       photo.Opener(decode),
	Extensions: []string{".png"},
	Check: func(h format.Header, o format.Options) error {
		return photo.Check("PNG", h, o, math.MaxInt32, sample.Uint8, sample.Uint16)
	},
	Create: photo.Creator(encode),
}

func decode(file []byte) (*photo.Picture, error) {
	c := readChunks(file)
	stored := map[byte]int{grey: 1, rgb: 3, palette: 1, greyAlpha: 2, rgbAlpha: 4}[c.colourType]
	img, err := photo.Decode(file, float64(stored*c.depth)/format.DeflateRatio, stdpng.DecodeConfig, stdpng.Decode)
	if err != nil {
		return nil, err
	}
	var m *photo.Picture
	if indexed, ok := img.(*image.Paletted); ok && !c.transparent {
		m = photo.FromOpaquePalette(indexed)
	} else {
		m = photo.FromImage(img, c.samples(img, stored))
	}
	c.meta.Channels = m.Meta.Channels
	m.Storage, m.Meta = "PNG", c.meta
	if c.colourType == grey && c.depth < 8 {
		unstretch(m, c.depth)
	}
	if c.animated {
		m.Notef("the PNG is animated; only its still picture is read")
	}
	c.exif.Orient(m)
	return m, nil
}

// unstretch undoes the decoder's scaling of 1, 2 and 4 bits to 8.
func unstretch(m *photo.Picture, depth int) {
	step := m.Length('S')
	for i := 0; i < len(m.Data); i += step {
		m.Data[i] >>= 8 - depth
	}
	m.Meta.Bits = depth
	m.Notef("%d-bit samples keep their values, 0 to %d", depth, 1<<depth-1)
}

// chunks is what the library's decoder does not tell.
type chunks struct {
	depth       int
	colourType  byte
	transparent bool
	animated    bool
	exif        photo.EXIF
	meta        format.Meta
}

func readChunks(file []byte) chunks {
	var c chunks
	for rest := file[len(magic):]; len(rest) >= 12; {
		length := int64(binary.BigEndian.Uint32(rest))
		if length > int64(len(rest)-12) {
			break
		}
		c.add(string(rest[4:8]), rest[8:8+length])
		rest = rest[12+length:]
	}
	return c
}

func (c *chunks) add(kind string, body []byte) {
	switch kind {
	case "IHDR":
		if len(body) == 13 && c.depth == 0 {
			c.depth, c.colourType = int(body[8]), body[9]
		}
	case "tRNS":
		c.transparent = true
	case "sRGB":
		c.meta.Light = format.SRGB
	case "gAMA":
		// Some converters give every file the gamma of a display, so only a linear one tells anything.
		if bytes.Equal(body, linearGamma) && c.meta.Light == format.Unstated {
			c.meta.Light = format.Linear
		}
	case "pHYs":
		if len(body) == 9 && body[8] == 1 {
			c.meta.SetPrint(format.Inch*float64(binary.BigEndian.Uint32(body[4:])), format.Inch*float64(binary.BigEndian.Uint32(body)))
		}
	case "acTL":
		c.animated = true
	case "eXIf":
		c.exif = body
	case "iCCP":
		if _, packed, ok := bytes.Cut(body, []byte{0, 0}); ok && c.meta.Profile == nil {
			c.meta.Profile = inflate(packed)
		}
	case "iTXt":
		if text, ok := strings.CutPrefix(string(body), textPrefix(historyKey)); ok {
			c.meta.History = strings.Split(text, "\n")
		}
	}
}

// inflate returns nil for a damaged profile, which does not harm the picture.
func inflate(packed []byte) []byte {
	r, err := zlib.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil
	}
	profile, err := io.ReadAll(io.LimitReader(r, maxProfile))
	if err != nil || len(profile) == maxProfile {
		return nil
	}
	return profile
}

// samples returns the samples a pixel after palettes and tRNS are expanded.
func (c *chunks) samples(img image.Image, stored int) int {
	if _, ok := img.ColorModel().(color.Palette); ok {
		stored = 3
	}
	if c.transparent && stored%2 == 1 {
		return stored + 1
	}
	return stored
}
