package frames

import (
	"fmt"
	"math"
	"strings"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// mosaicCards are the FITS cards that describe a colour filter's mosaic. The first names the pattern.
var mosaicCards = []string{"BAYERPAT", "XBAYROFF", "YBAYROFF"}

// Mosaic returns the pattern, such as RGGB, of an image whose pixels lie behind a 2x2 colour filter, and
// else nothing. An image in colour has been demosaiced, whatever its header still says.
func Mosaic(info raster.Info) (pattern string) {
	pattern, _ = info.Card(mosaicCards[0])
	pattern = strings.ToUpper(strings.Trim(pattern, "' "))
	if len(pattern) != sites || strings.Trim(pattern, "RGBCMYE") != "" ||
		info.Length('S') > 1 || min(info.Length('Y'), info.Length('X')) < 2 {
		return ""
	}
	return pattern
}

// WithoutStaleMosaic drops the cards of a mosaic from an image that is none, so that they mislead no other program.
func WithoutStaleMosaic(info raster.Info) raster.Info {
	if Mosaic(info) != "" {
		return info
	}
	return info.WithoutCards(mosaicCards...)
}

// RefuseMosaic is for work that takes neighbouring pixels to be of one colour. It is nil unless the image is a mosaic.
func RefuseMosaic(info raster.Info) error {
	if pattern := Mosaic(info); pattern != "" {
		return fmt.Errorf("the image is a Bayer mosaic (BAYERPAT is %s), whose colours a blur or another grid would mix; "+
			"demosaic it first, or remove that card if it is wrong. It can be denoised as it is", pattern)
	}
	return nil
}

// sites counts the pixels in a cell of a mosaic, each of which has its own colour filter.
const sites = 4

// BySites returns a reader of the same grey image that takes each 2x2 cell as one pixel of four components.
// What a cell lacks at an odd edge is NaN. A writer that is made from it takes such pixels too.
func (r *Reader) BySites() *Reader {
	bySites := *r
	bySites.mosaic = r
	bySites.Shape = volume.Shape{Components: sites, Depth: r.Shape.Depth, Height: (r.Shape.Height + 1) / 2, Width: (r.Shape.Width + 1) / 2}
	return &bySites
}

// Cell is the side of what the reader takes as one pixel: 2 after BySites, and else 1.
func (r *Reader) Cell() int {
	if r.mosaic != nil {
		return 2
	}
	return 1
}

// InFile returns the samples of the file that a box covers.
func (r *Reader) InFile(b volume.Box) volume.Box {
	if r.mosaic == nil {
		return b
	}
	return b.Scaled(2).Intersect(r.mosaic.Shape.Box())
}

// Lacking marks the samples of a box that lie beyond a mosaic's odd edge. It is nil if there are none.
func (r *Reader) Lacking(b volume.Box) []bool {
	inFile := r.InFile(b)
	if r.mosaic == nil || inFile == b.Scaled(2) {
		return nil
	}
	lacking := make([]bool, 0, sites*b.Pixels())
	for site := range sites {
		for p := range b.Points() {
			lacking = append(lacking, !inFile.Holds([3]int{p[0], 2*p[1] + site/2, 2*p[2] + site%2}))
		}
	}
	return lacking
}

func (r *Reader) readSites(p Part, b volume.Box) (volume.Image, error) {
	mosaic, err := r.mosaic.read(p, r.InFile(b), 0, 1)
	if err != nil {
		return mosaic, err
	}
	cells := volume.Filled(b, sites, math.NaN())
	pairSites(mosaic, cells, func(inMosaic, inCell *float64) { *inCell = *inMosaic })
	return cells, nil
}

// asStored undoes readSites.
func (r *Reader) asStored(cells volume.Image) volume.Image {
	if r == nil || r.mosaic == nil {
		return cells
	}
	mosaic := volume.NewAt(r.InFile(cells.Box()), 1)
	pairSites(mosaic, cells, func(inMosaic, inCell *float64) { *inMosaic = *inCell })
	return mosaic
}

func pairSites(mosaic, cells volume.Image, visit func(inMosaic, inCell *float64)) {
	for p := range mosaic.Box().Rows() {
		row, cell := mosaic.Row(0, p, mosaic.Shape.Width), [3]int{p[0], p[1] / 2, p[2] / 2}
		first := [2]int{cells.Index(p[1]%2*2, cell), cells.Index(p[1]%2*2+1, cell)}
		for x := range row {
			visit(&row[x], &cells.Data[first[x%2]+x/2])
		}
	}
}
