// Package preview draws labelled sheets of images for people to look at. A volume appears as three
// orthogonal slices.
package preview

import (
	"cmp"
	"image"
	"image/color"
	"image/draw"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"

	"github.com/gpufista/gpufista/internal/volume"
)

// Panel is one image of a sheet.
type Panel struct {
	Title string
	Image volume.Image
	Scale Scale
}

// Sheet is a grid of panels that show one field of view, each stretched to the size of the finest.
type Sheet struct {
	Panels []Panel
	// Columns is the width of the grid; 0 puts the panels in one row.
	Columns int
	// Caption runs along the bottom.
	Caption string
	// Through is the sample of the finest panel that the slices of a volume pass through.
	Through [3]int
	// DepthRatio is the spacing along Z over that along X; 0 means 1.
	DepthRatio float64
}

const (
	margin     = 10
	lineHeight = 22
	fontSize   = 15
	// leastCell leaves room for a title above a narrow image.
	leastCell = 240
)

var (
	paper = color.Gray{Y: 250}
	ink   = color.Gray{Y: 25}
)

// Draw returns the sheet as a picture.
func (s Sheet) Draw() (image.Image, error) {
	face, err := newFace()
	if err != nil {
		return nil, err
	}
	defer face.Close()

	v := newViews(s)
	cell := v.size().Add(image.Pt(margin, margin+lineHeight))
	cell.X = max(cell.X, leastCell)
	for _, p := range s.Panels {
		cell.X = max(cell.X, font.MeasureString(face, p.Title).Ceil()+margin)
	}
	columns := cmp.Or(s.Columns, len(s.Panels))
	grid := image.Pt(columns*cell.X, (len(s.Panels)+columns-1)/columns*cell.Y)
	caption := wrap(face, s.Caption, grid.X-margin)

	picture := image.NewRGBA(image.Rect(0, 0, margin+grid.X, margin/2+grid.Y+len(caption)*lineHeight))
	draw.Draw(picture, picture.Rect, image.NewUniform(paper), image.Point{}, draw.Src)
	write := func(text string, at image.Point) {
		d := font.Drawer{Dst: picture, Src: image.NewUniform(ink), Face: face, Dot: fixed.P(at.X, at.Y+fontSize)}
		d.DrawString(text)
	}
	for i, p := range s.Panels {
		at := image.Pt(margin+i%columns*cell.X, margin/2+i/columns*cell.Y)
		write(p.Title, at)
		v.draw(picture, at.Add(image.Pt(0, lineHeight)), p)
	}
	for i, line := range caption {
		write(line, image.Pt(margin, margin/2+grid.Y+i*lineHeight-margin/2))
	}
	return picture, nil
}

func newFace() (font.Face, error) {
	parsed, err := opentype.Parse(goregular.TTF)
	if err != nil {
		return nil, err
	}
	return opentype.NewFace(parsed, &opentype.FaceOptions{Size: fontSize, DPI: 72, Hinting: font.HintingFull})
}

func wrap(face font.Face, text string, width int) []string {
	var lines []string
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && font.MeasureString(face, lines[last]+" "+word).Ceil() <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
