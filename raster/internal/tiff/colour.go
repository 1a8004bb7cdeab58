package tiff

import (
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/photo"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

var lackingColours = map[int]string{
	4: "transparency mask", 8: "CIELAB", 9: "ICC Lab", 10: "ITU Lab", 32844: "LogL", 32845: "LogLuv",
}

func (p *page) checkColour(d directory) error {
	unsigned := p.sampleType.Kind() == sample.Unsigned
	switch p.photometric {
	case minIsWhite, minIsBlack, rgb, palette:
		return nil
	case inks:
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
	return format.Unsupportedf("TIFF photometric interpretation %d (%s)", p.photometric, lackingColours[p.photometric])
}

// withColour turns inverted greys, palettes, inks and YCbCr into grey or RGB.
func withColour(stored *stack, s *series) format.Reader {
	p, h := s.pages[0], &s.header
	unsigned := p.sampleType.Kind() == sample.Unsigned
	switch {
	case p.photometric == minIsWhite && (s.measured || !unsigned):
		h.Notef("the file asks for an inverted display; the samples keep their stored values")
	case p.photometric == minIsWhite:
		h.Notef("min-is-white samples were inverted")
		return inverted{stored}
	case p.photometric == palette && (s.measured || p.bits > 8 || p.samples > 1 || !unsigned || len(s.colourMap) < 3<<p.bits):
		h.Notef(photo.DisplayNote)
	case p.photometric == palette:
		colours := paletteOf(s.colourMap)[:1<<p.bits]
		if colour, ok := photo.Ramp(colours); ok {
			h.Notef(photo.DisplayNote)
			if h.Length('C') == 1 {
				h.Channel(0).Colour = colour
			}
			break
		}
		h.Notef("the palette was applied")
		return recolour(stored, 3, func(dst, src []byte) {
			for i, index := range src {
				copy(dst[3*i:], colours[index][:])
			}
		})
	case p.photometric == inks:
		h.Notef("CMYK was converted to RGB without a colour profile")
		if p.bits == 8 {
			return recolour(stored, p.samples-1, inksToRGB[uint8](p.samples))
		}
		return recolour(stored, p.samples-1, inksToRGB[uint16](p.samples))
	case p.photometric == yCbCr && (p.compression != jpegCoded || p.planar):
		return recolour(stored, 3, yCbCrToRGB)
	}
	return stored
}

// inverted reads a min-is-white image so that larger is brighter.
type inverted struct{ *stack }

func (r inverted) ReadRegion(dst grid.Block) error {
	if err := r.stack.ReadRegion(dst); err != nil {
		return err
	}
	p, h := r.pages[0], r.header
	width := h.Type.Size()
	white := make([]byte, width)
	sample.Convert(white, h.Type, sample.Bytes([]uint64{1<<p.bits - 1}), sample.Uint64)
	// Only the first sample of a pixel is a grey; the others are alpha or extra.
	axis, run, period := max(r.pageAxes[0], r.pageAxes[3]), len(dst.Data), len(dst.Data)
	if axis >= 0 && h.Alpha {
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

// recoloured reads whole pixels, with their samples last, and converts them.
type recoloured struct {
	format.Reader
	header  format.Header
	convert func(dst, src []byte)
}

func recolour(stored *stack, samples int, convert func(dst, src []byte)) format.Reader {
	// A description may have left the samples unnamed, or named another axis S.
	if axes := stored.header.Axes; axes == "" || strings.IndexByte(axes, 'S') != max(stored.pageAxes[0], stored.pageAxes[3]) {
		stored.arrangeBare(grid.Count(stored.header.Shape[:stored.leading]))
	}
	r := format.Transposed{Reader: stored, Order: format.SamplesLast(stored.header.Axes)}
	h := r.Header()
	if h.Axes[len(h.Axes)-1] == 'S' {
		h.Axes, h.Shape = h.Axes[:len(h.Axes)-1], h.Shape[:len(h.Shape)-1]
	}
	h.Meta.Bits = 0
	h.Axes, h.Shape = h.Axes+"S", append(slices.Clip(h.Shape), samples)
	return recoloured{r, h, convert}
}

func (r recoloured) Header() format.Header { return r.header }

func (r recoloured) ReadRegion(dst grid.Block) error {
	last, width := len(dst.Size)-1, r.header.Type.Size()
	pixels := func(shape []int) grid.Block {
		b := grid.Block{Origin: slices.Clone(dst.Origin[:last]), Size: slices.Clone(dst.Size[:last])}
		if len(shape) > last {
			b.Origin, b.Size = append(b.Origin, 0), append(b.Size, shape[last])
		}
		b.Data = make([]byte, grid.Count(b.Size)*width)
		return b
	}
	stored, converted := pixels(r.Reader.Header().Shape), pixels(r.header.Shape)
	if err := r.Reader.ReadRegion(stored); err != nil {
		return err
	}
	r.convert(converted.Data, stored.Data)
	grid.Copy(dst, converted, width)
	return nil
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

func inksToRGB[T uint8 | uint16](samples int) func(dst, src []byte) {
	return func(dst, src []byte) {
		out := sample.View[T](dst)
		for pixel := range slices.Chunk(sample.View[T](src), samples) {
			for c := range 3 {
				out[c] = photo.InkToLight(pixel[c], pixel[3])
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
