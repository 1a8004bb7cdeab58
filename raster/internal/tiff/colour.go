package tiff

import (
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/photo"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

var unsupportedColours = map[int]string{
	4: "transparency mask", 8: "CIELAB", 9: "ICC Lab", 10: "ITU Lab", 32844: "LogL", 32845: "LogLuv",
}

func (p *page) checkColour(d directory) error {
	unsigned := p.sampleType.Kind() == sample.Unsigned
	switch p.photometric {
	case minIsWhite, minIsBlack, rgb, palette:
		return nil
	case cmyk:
		if p.samples < 4 || d.integer(tagInkSet, 1) != 1 || !unsigned || p.bits != 8 && p.bits != 16 {
			return format.Unsupportedf("TIFF of other inks than 8- or 16-bit CMYK")
		}
		return nil
	case yCbCr:
		if p.compression == jpegCoded && !p.planar {
			return nil
		}
		if !slices.Equal(d.integers(tagSubsampling), []int64{1, 1}) || p.samples != 3 || p.bits != 8 || !unsigned {
			return format.Unsupportedf("YCbCr TIFF with subsampled chroma, other than in JPEG compression")
		}
		return nil
	case 32803, 34892: // a colour filter array, and DNG's linear raw
		return format.LibRaw.Refuse("camera raw files", d.Path)
	}
	return format.Unsupportedf("TIFF photometric interpretation %d (%s)", p.photometric, unsupportedColours[p.photometric])
}

// withColour returns a reader that turns inverted greys, palettes, CMYK and YCbCr into grey or RGB.
func (s *series) withColour() *format.Reader {
	p, read := s.pages[0], s.readStored
	unsigned := p.sampleType.Kind() == sample.Unsigned
	switch {
	case p.photometric == minIsWhite && (s.measured || !unsigned):
		s.Notef("the file asks for an inverted display; the samples keep their stored values")
	case p.photometric == minIsWhite:
		s.Notef("min-is-white samples were inverted")
		read = s.readInverted
	case p.photometric == palette && (s.measured || p.bits > 8 || p.samples > 1 || !unsigned || len(s.colourMap) < 3<<p.bits):
		s.Notef(photo.DisplayNote)
	case p.photometric == palette:
		colours := paletteOf(s.colourMap)[:1<<p.bits]
		if colour, ok := photo.Ramp(colours); ok {
			s.Notef(photo.DisplayNote)
			if channels := s.EditChannels(1); channels != nil {
				channels[0].Colour = colour
			}
			break
		}
		s.Notef("the palette was applied")
		return s.recoloured(3, func(dst, src []byte) {
			for i, index := range src {
				copy(dst[3*i:], colours[index][:])
			}
		})
	case p.photometric == cmyk:
		s.Notef("CMYK was converted to RGB without a colour profile")
		if p.bits == 8 {
			return s.recoloured(p.samples-1, cmykToRGB[uint8](p.samples))
		}
		return s.recoloured(p.samples-1, cmykToRGB[uint16](p.samples))
	case p.photometric == yCbCr && (p.compression != jpegCoded || p.planar):
		return s.recoloured(3, yCbCrToRGB)
	}
	return &format.Reader{Header: s.Header, ReadRegion: read}
}

// readInverted reads a min-is-white image so that larger is brighter.
func (s *series) readInverted(dst grid.Block) error {
	if err := s.readStored(dst); err != nil {
		return err
	}
	width := s.Type.Size()
	white := make([]byte, width)
	sample.Store(white, s.Type, uint64(1)<<s.pages[0].bits-1)
	// Only the first sample of a pixel is a grey; the others are alpha or extra.
	axis, run, period := s.samplesAxis(), len(dst.Data), len(dst.Data)
	if axis >= 0 && s.Alpha {
		if dst.Origin[axis] > 0 {
			return nil
		}
		run, period = grid.Count(dst.Size[axis+1:])*width, grid.Count(dst.Size[axis:])*width
	}
	for pixels := range slices.Chunk(dst.Data, period) {
		for i := range run {
			pixels[i] ^= white[i&(width-1)]
		}
	}
	return nil
}

// recoloured reads whole pixels, with their samples last, and converts each to that many samples.
func (s *series) recoloured(samples int, convert func(dst, src []byte)) *format.Reader {
	// A description may have left the samples unnamed, or named another axis S.
	if s.Axes == "" || strings.IndexByte(s.Axes, 'S') != s.samplesAxis() {
		s.arrangeBare(grid.Count(s.Shape[:s.leading]))
	}
	stored := (&format.Reader{Header: s.Header, ReadRegion: s.readStored}).Transposed(format.SamplesLast(s.Axes))
	h, rank, width := stored.Header, len(strings.TrimSuffix(stored.Axes, "S")), s.Type.Size()
	h.Axes, h.Shape, h.Meta.Bits = h.Axes[:rank], h.Shape[:rank], 0
	h.AddAxis('S', samples)
	return &format.Reader{Header: h, ReadRegion: func(dst grid.Block) error {
		wholePixels := func(shape []int) grid.Block {
			b := grid.Whole(nil, slices.Concat(dst.Size[:rank], shape[rank:]))
			copy(b.Origin, dst.Origin[:rank])
			return b.Zeroed(width)
		}
		src, converted := wholePixels(stored.Shape), wholePixels(h.Shape)
		if err := stored.ReadRegion(src); err != nil {
			return err
		}
		convert(converted.Data, src.Data)
		grid.Copy(dst, converted, width)
		return nil
	}}
}

func paletteOf(colourMap []int64) [][3]uint8 {
	colours, shift := make([][3]uint8, len(colourMap)/3), 8
	if slices.Max(colourMap) < 256 { // Some writers forget to scale to 16 bits.
		shift = 0
	}
	for i := range colours {
		for c := range 3 {
			colours[i][c] = byte(colourMap[c*len(colours)+i] >> shift)
		}
	}
	return colours
}

func cmykToRGB[T uint8 | uint16](samples int) func(dst, src []byte) {
	return func(dst, src []byte) {
		out := sample.View[T](dst)
		for pixel := range slices.Chunk(sample.View[T](src), samples) {
			for c := range 3 {
				out[c] = photo.CMYKToRGB(pixel[c], pixel[3])
			}
			out = out[3+copy(out[3:], pixel[4:]):]
		}
	}
}

func yCbCrToRGB(dst, src []byte) {
	for i := 0; i < len(src); i += 3 {
		dst[i], dst[i+1], dst[i+2] = photo.YCbCrToRGB(src[i], 16*(int(src[i+1])-128), 16*(int(src[i+2])-128))
	}
}
