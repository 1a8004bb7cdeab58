package photo

import (
	"image"
	"image/color"
	"math"
	"slices"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// DisplayNote tells the user that a palette was not applied.
const DisplayNote = "the palette is a display table; its indices are the data"

// Ramp reports whether a palette runs from dark to bright in grey or in one hue, or evenly the other
// way, and returns its brightest colour as RGBA. Such a palette only says how to show the indices,
// whereas that of a quantised picture is in no such order. The ends may mark clipping in any colour.
func Ramp(palette [][3]uint8) (brightest uint32, ok bool) {
	const fewest, tolerance = 16, 2
	if len(palette) < fewest {
		return 0, false
	}
	inner := palette[1 : len(palette)-1]
	level := func(c [3]uint8) int { return int(max(c[0], c[1], c[2])) }
	byLevel := func(a, b [3]uint8) int { return level(a) - level(b) }
	top := slices.MaxFunc(inner, byLevel)
	rising := slices.IsSortedFunc(inner, byLevel) && level(inner[0]) < level(top)
	for i, c := range inner {
		falling := float64(level(top)) * float64(len(inner)-i) / float64(len(inner))
		if !rising && math.Abs(float64(level(c))-falling) > tolerance {
			return 0, false
		}
		for k := range c {
			if !(math.Abs(float64(c[k])-float64(top[k])*float64(level(c))/float64(level(top))) <= tolerance) {
				return 0, false
			}
		}
	}
	for _, c := range top {
		brightest = (brightest | uint32(255*int(c)/level(top))) << 8
	}
	return brightest | 0xff, true
}

// FromOpaquePalette returns a picture as its indices if the palette is a full display table, as grey if
// all its colours are, and else as RGB.
func FromOpaquePalette(img *image.Paletted) *Picture {
	palette, samples := make([][3]uint8, len(img.Palette)), 1
	for i, entry := range img.Palette {
		c, _ := color.RGBAModel.Convert(entry).(color.RGBA)
		if palette[i] = [3]uint8{c.R, c.G, c.B}; c.R != c.G || c.G != c.B {
			samples = 3
		}
	}
	colour, ramp := Ramp(palette)
	if !ramp || len(palette) < 256 {
		return FromImage(img, samples)
	}
	m := FromImage(&image.Gray{Pix: img.Pix, Stride: img.Stride, Rect: img.Rect}, 1)
	if samples > 1 || palette[1][0] != 1 { // BMP has no other way to store grey.
		m.Notef(DisplayNote)
		m.Meta.Channels = []format.Channel{{Colour: colour}}
	}
	return m
}
