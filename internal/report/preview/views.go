package preview

import (
	"cmp"
	"image"
	"image/color"
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

const (
	// magnifiedSide is the side up to which small images are magnified, by whole numbers.
	magnifiedSide = 460
	sliceGap      = 4
)

var missingColour = color.RGBA{R: 220, G: 40, B: 160, A: 255}

// views lays out a panel: the XY slice and, for a volume, ZY to its right and XZ below it.
type views struct {
	// extent is that of the finest panel, and pixels its size on the sheet, along Z, Y and X.
	extent, pixels, through [3]int
}

func newViews(s Sheet) views {
	v := views{through: s.Through}
	for _, p := range s.Panels {
		for axis, n := range p.Image.Shape.Extent() {
			v.extent[axis] = max(v.extent[axis], n)
		}
	}
	zoom := max(magnifiedSide/max(v.extent[1], v.extent[2]), 1)
	v.pixels = [3]int{0, zoom * v.extent[1], zoom * v.extent[2]}
	if v.extent[0] > 1 {
		// True proportions, unless they would dwarf the XY slice or lose planes.
		deep := math.Round(float64(zoom*v.extent[0]) * cmp.Or(s.DepthRatio, 1))
		v.pixels[0] = max(int(min(deep, float64(max(v.pixels[1], v.pixels[2])))), v.extent[0])
	}
	return v
}

func (v views) size() image.Point {
	size := image.Pt(v.pixels[2], v.pixels[1])
	if v.pixels[0] > 0 {
		size = size.Add(image.Pt(sliceGap+v.pixels[0], sliceGap+v.pixels[0]))
	}
	return size
}

func (v views) draw(dst *image.RGBA, at image.Point, p Panel) {
	const z, y, x = 0, 1, 2
	v.slice(dst, at, p, x, y)
	v.slice(dst, at.Add(image.Pt(v.pixels[x]+sliceGap, 0)), p, z, y)
	v.slice(dst, at.Add(image.Pt(0, v.pixels[y]+sliceGap)), p, x, z)
}

// slice draws the plane of two axes, with the nearest sample in each pixel.
func (v views) slice(dst *image.RGBA, at image.Point, p Panel, across, down int) {
	extent := p.Image.Shape.Extent()
	var place [3]int
	for axis := range place {
		place[axis] = v.through[axis] * extent[axis] / v.extent[axis]
	}
	for row := range v.pixels[down] {
		place[down] = row * extent[down] / v.pixels[down]
		for column := range v.pixels[across] {
			place[across] = column * extent[across] / v.pixels[across]
			dst.SetRGBA(at.X+column, at.Y+row, p.colour(place))
		}
	}
}

func (p Panel) colour(place [3]int) color.RGBA {
	var rgb [3]uint8
	for c := range rgb {
		channel := c
		if p.Image.Shape.Components < len(rgb) {
			channel = 0
		}
		value := p.Image.Placed([3]int{}).At(channel, place)
		if !volume.Finite(value) {
			return missingColour
		}
		rgb[c] = p.Scale.level(value)
	}
	return color.RGBA{R: rgb[0], G: rgb[1], B: rgb[2], A: 255}
}

// Brightest returns the place of the largest sample in the middle half of an image. Slices through
// it show an object, where those through the centre may show only background.
func Brightest(m volume.Image) [3]int {
	s := m.Shape
	return m.Placed([3]int{}).Layers(0, 1).Crop(s.Box().Padded([3]int{-s.Depth / 4, -s.Height / 4, -s.Width / 4})).Peak()
}
