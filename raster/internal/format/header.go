package format

import (
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Header describes an image; see raster.Info.
type Header struct {
	Shape []int
	// Axes has one of the letters TCZYXS for each axis, in the stored order.
	// A reader leaves it empty if the file does not say, and raster guesses.
	Axes        string
	AxesGuessed bool
	Type        sample.Type
	Spacing     [3]float64 // Z, Y, X; 0 is unknown
	Unit        string
	Alpha       bool
	Storage     string   // the format and its variant, for people
	Notes       []string // what the reader did that the user might not expect
	Meta        Meta
}

// Meta is what passes from an input to its output without bearing on the solve.
// Its slices are shared between headers and never changed in place.
type Meta struct {
	History []string // what earlier runs recorded, oldest first
	Comment string   // the free text of a TIFF

	Cards []string // the FITS header without its structural cards

	Acquisition
	TimeStep float64
	TimeUnit string
	OME      bool     // the source was an OME-TIFF
	Planes   []Plane  // what its XML says of single planes
	Labels   []string // ImageJ's label for each plane
	Bits     int      // how many low bits of a sample are in use; never written, since a result may need more

	Light         Light
	Print         [2]float64 // pixels an inch along Y and X, from a format where that is no measurement
	Profile       []byte     // ICC colour profile
	Premultiplied bool       // the colours are multiplied by alpha
	Orientation   int        // TIFF's tag, which is not applied
}

// Plane is the time, exposure and position of one plane, as attributes of OME-XML.
type Plane struct {
	Z, C, T    int
	Attributes []xml.Attr
}

// Light is what a file says of its transfer function, apart from a colour profile.
type Light int

// The first two after Unstated come from a tag, the others from the kind of file.
const (
	Unstated Light = iota
	Linear
	SRGB
	Measured
	Photographed
)

// SetSpacing takes a voxel size, unless it is unknown along every axis.
func (h *Header) SetSpacing(zyx [3]float64, unit string) {
	if zyx != [3]float64{} {
		h.Spacing, h.Unit = zyx, unit
	}
}

// SetPosition takes the stage's position, unless it is zero, which instruments write when they know none.
func (m *Meta) SetPosition(zyx [3]float64, unit string) {
	if zyx != [3]float64{} {
		m.Position = &Position{ZYX: zyx, Unit: unit}
	}
}

// SetTimeStep takes a time step, if it is positive and finite.
func (m *Meta) SetTimeStep(step float64, unit string) {
	if Positive(step) != 0 {
		m.TimeStep, m.TimeUnit = step, unit
	}
}

// SetPrint takes a resolution for printing, unless it is 72 or 96, which writers put there when they know none.
func (m *Meta) SetPrint(y, x float64) {
	if min(y, x) >= 1 && (math.Round(x) != 72 && math.Round(x) != 96 || x != y) {
		m.Print = [2]float64{y, x}
	}
}

// PrintResolution returns the pixels an inch along Y and X, or zeros. TIFF holds them as a spacing in inches or centimetres.
func (h Header) PrintResolution() [2]float64 {
	if h.Spacing == [3]float64{} {
		return h.Meta.Print
	}
	if h.Spacing[1] == 0 || h.Spacing[2] == 0 || h.Unit != "inch" && h.Unit != "cm" {
		return [2]float64{}
	}
	inch := ConvertLength(1, "inch", h.Unit)
	return [2]float64{inch / h.Spacing[1], inch / h.Spacing[2]}
}

// Length returns the length of the axis with that letter, or 1 if there is none.
func (h Header) Length(axis byte) int {
	if i := strings.IndexByte(h.Axes, axis); i >= 0 && i < len(h.Shape) {
		return h.Shape[i]
	}
	return 1
}

// Permuted describes the image whose axis i is axis order[i] of this one.
func (h Header) Permuted(order []int) Header {
	h.Shape = grid.Permute(h.Shape, order)
	if h.Axes != "" {
		h.Axes = string(grid.Permute([]byte(h.Axes), order))
	}
	return h
}

// AddAxis appends an axis, which varies faster than the others.
func (h *Header) AddAxis(letter byte, length int) {
	h.Axes, h.Shape = h.Axes+string(letter), append(slices.Clip(h.Shape), length)
}

// Bytes returns the size of all samples.
func (h Header) Bytes() int { return grid.Count(h.Shape) * h.Type.Size() }

// Notef adds a note.
func (h *Header) Notef(text string, args ...any) {
	h.Notes = append(slices.Clip(h.Notes), fmt.Sprintf(text, args...))
}
