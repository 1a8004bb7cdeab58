package format

import (
	"fmt"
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

	Channels []string // a name for each index of C
	TimeStep float64
	TimeUnit string
	OME      bool     // the source was an OME-TIFF
	Colours  []string // OME's display colour for each index of C
	Labels   []string // ImageJ's label for each plane
	Tables   [][]byte // ImageJ's display table for each index of C

	Profile       []byte // ICC colour profile
	Premultiplied bool   // the colours are multiplied by alpha
	Orientation   int    // TIFF's tag, which is not applied
}

// Length returns the length of the axis with that letter, or 1 if there is none.
func (h Header) Length(axis byte) int {
	if i := strings.IndexByte(h.Axes, axis); i >= 0 && i < len(h.Shape) {
		return h.Shape[i]
	}
	return 1
}

// Bytes returns the size of all samples.
func (h Header) Bytes() int { return grid.Count(h.Shape) * h.Type.Size() }

// Notef adds a note.
func (h *Header) Notef(text string, args ...any) {
	h.Notes = append(slices.Clip(h.Notes), fmt.Sprintf(text, args...))
}

// History returns the record of earlier runs followed by this one's.
func History(h Header, o Options) []string {
	if o.Entry() == "" {
		return h.Meta.History
	}
	return append(slices.Clip(h.Meta.History), o.Entry())
}

// Entry returns this run's line of history.
func (o Options) Entry() string { return strings.TrimSpace(o.Software + " " + o.History) }
