package photo

import (
	"image"
	"image/color"

	"github.com/gpufista/gpufista/raster/internal/sample"
)

// channels lists, for each number of samples, which of R, G, B and A they are.
var channels = [...][]int{1: {0}, 2: {0, 3}, 3: {0, 1, 2}, 4: {0, 1, 2, 3}}

// FromImage copies a decoded image: grey, grey and alpha, RGB or RGBA for one to
// four samples. Alpha stays straight, so colours under transparency survive.
func FromImage(img image.Image, samples int) *Picture {
	switch m := img.(type) {
	case *image.Gray:
		return fromPix(m.Pix, m.Stride, m.Rect, sample.Uint8, 1, 1)
	case *image.Gray16:
		return fromPix(m.Pix, m.Stride, m.Rect, sample.Uint16, 1, 1)
	case *image.RGBA: // Decoders use the premultiplied types only for opaque pictures.
		return fromPix(m.Pix, m.Stride, m.Rect, sample.Uint8, 4, samples)
	case *image.NRGBA:
		return fromPix(m.Pix, m.Stride, m.Rect, sample.Uint8, 4, samples)
	case *image.RGBA64:
		return fromPix(m.Pix, m.Stride, m.Rect, sample.Uint16, 4, samples)
	case *image.NRGBA64:
		return fromPix(m.Pix, m.Stride, m.Rect, sample.Uint16, 4, samples)
	}
	return FromPixels(img.Bounds(), samples, pixelFunc(img))
}

// fromPix copies from rows of big-endian pixels that have stored samples each.
func fromPix(pix []byte, stride int, r image.Rectangle, t sample.Type, stored, samples int) *Picture {
	m := New(Header(r.Dy(), r.Dx(), samples, t))
	width, n := t.Size(), 0
	for y := range r.Dy() {
		row := pix[y*stride:][:r.Dx()*stored*width]
		if stored == samples {
			n += copy(m.Data[n:], row)
			continue
		}
		for ; len(row) > 0; row = row[stored*width:] {
			for _, c := range channels[samples] {
				m.Data[n], m.Data[n+width-1] = row[c*width], row[c*width+width-1]
				n += width
			}
		}
	}
	sample.Reorder(m.Data, width, true)
	return m
}

// FromPixels builds an 8-bit picture from a function that returns R, G, B and A.
func FromPixels(r image.Rectangle, samples int, at func(x, y int) [4]uint8) *Picture {
	m := New(Header(r.Dy(), r.Dx(), samples, sample.Uint8))
	n := 0
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			pixel := at(x, y)
			for _, c := range channels[samples] {
				m.Data[n] = pixel[c]
				n++
			}
		}
	}
	return m
}

func pixelFunc(img image.Image) func(x, y int) [4]uint8 {
	switch m := img.(type) {
	case *image.YCbCr:
		return func(x, y int) [4]uint8 {
			cb, cr := Chroma(m, x, y)
			r, g, b := YCbCrToRGB(m.Y[m.YOffset(x, y)], cb, cr)
			return [4]uint8{r, g, b, 255}
		}
	case *image.CMYK:
		return func(x, y int) [4]uint8 {
			c := m.CMYKAt(x, y)
			return [4]uint8{CMYKToRGB(c.C, c.K), CMYKToRGB(c.M, c.K), CMYKToRGB(c.Y, c.K), 255}
		}
	case *image.Paletted:
		var table [256][4]uint8
		for i, c := range m.Palette[:min(len(m.Palette), 256)] {
			table[i] = straightRGBA(c)
		}
		return func(x, y int) [4]uint8 { return table[m.ColorIndexAt(x, y)] }
	}
	return func(x, y int) [4]uint8 { return straightRGBA(img.At(x, y)) }
}

func straightRGBA(c color.Color) [4]uint8 {
	n, _ := color.NRGBAModel.Convert(c).(color.NRGBA)
	return [4]uint8{n.R, n.G, n.B, n.A}
}

// CMYKToRGB converts one of C, M and Y, with K, to R, G or B without a profile.
func CMYKToRGB[T uint8 | uint16](ink, black T) T {
	full := uint64(^T(0))
	return T((uint64(^ink)*uint64(^black) + full/2) / full)
}

// YCbCrToRGB is JFIF's conversion, of chroma as Chroma returns it.
func YCbCrToRGB(y uint8, blue, red int) (r, g, b uint8) {
	luma := int(y)<<16 + 1<<15
	return ToByte(luma + 91881*red/16), ToByte(luma - (22554*blue+46802*red)/16), ToByte(luma + 116130*blue/16)
}

// ToByte clips a number with 16 fractional bits to 8 whole ones.
func ToByte(fixed int) uint8 { return uint8(min(max(fixed>>16, 0), 255)) }

// Chroma returns Cb and Cr at a pixel, in sixteenths of a level from neutral.
// Where they are stored at half resolution it interpolates linearly, as libjpeg
// and libwebp do; repeating them would leave blocks that look like edges.
func Chroma(m *image.YCbCr, x, y int) (blue, red int) {
	ratio, x2, y2 := m.SubsampleRatio, x, y
	if ratio == image.YCbCrSubsampleRatio420 || ratio == image.YCbCrSubsampleRatio422 {
		x2 = min(max(x+2*(x&1)-1, 0), m.Rect.Max.X-1)
	}
	if ratio == image.YCbCrSubsampleRatio420 || ratio == image.YCbCrSubsampleRatio440 {
		y2 = min(max(y+2*(y&1)-1, 0), m.Rect.Max.Y-1)
	}
	near, beside, below, far := m.COffset(x, y), m.COffset(x2, y), m.COffset(x, y2), m.COffset(x2, y2)
	blend := func(c []uint8) int { return 9*int(c[near]) + 3*int(c[beside]) + 3*int(c[below]) + int(c[far]) - 16*128 }
	return blend(m.Cb), blend(m.Cr)
}
