// Package fits reads and writes FITS images, and reads tile-compressed ones.
//
// Rows stay in their stored order, so FITS axis 1 is the last axis of a shape.
package fits

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Format is the entry in raster's table.
var Format = format.Format{
	Name:       "FITS",
	Sniff:      func(head []byte) bool { return bytes.HasPrefix(head, []byte("SIMPLE  =")) },
	Parts:      true,
	Open:       open,
	Extensions: []string{".fits", ".fit", ".fts"},
	Check:      func(_ format.Header, o format.Options) error { return o.RefuseCompression("our FITS writer") },
	Create:     create,
}

const (
	cardBytes  = 80
	blockBytes = 2880
)

// padding returns how many bytes fill the block that n bytes end in.
func padding(n int64) int64 { return (blockBytes - n%blockBytes) % blockBytes }

func open(in format.Input) (*format.Reader, error) {
	units, damage := readUnits(in)
	number, err := choose(units, in.Part, damage)
	if err != nil {
		return nil, err
	}
	unit := units[number]
	r, err := openUnit(in, unit)
	if err != nil {
		return nil, err
	}
	h := &r.Header
	if number > 0 {
		h.Storage += fmt.Sprintf(", HDU %d", number)
	}
	if in.Part == "" && slices.ContainsFunc(units[number+1:], hdu.isImage) {
		h.Notef("the file has %s; this is [%d], and FILE[N] picks another", listImages(units), number)
	}
	if damage != nil {
		h.Notef("HDU %d, which is not needed, cannot be read: %v", len(units), damage)
	}
	describeAxes(h, unit.Cards)
	h.Meta.Cards = keptCards(h, units[0], unit).Renumber(grid.Identity(len(h.Axes)), Order(h.Axes))
	h.Meta.Light = format.Measured
	return scaled(r, unit.Cards)
}

// openUnit returns a reader of the stored values.
func openUnit(in format.Input, u hdu) (*format.Reader, error) {
	if u.isCompressed() {
		return openTiles(in, u)
	}
	t := storedTypes[u.integer("BITPIX", 0)]
	h := format.Header{Shape: u.shape, Type: t, Storage: "FITS, BITPIX " + u.text("BITPIX")}
	a := flat.Array{File: in, Offset: u.start, Shape: u.shape, Encoding: sample.Encoding{Type: t, BigEndian: true}}
	return &format.Reader{Header: h, ReadRegion: a.ReadRegion}, nil
}

var (
	// structural keywords describe how the data was stored, or values that change.
	structural = regexp.MustCompile(`^(SIMPLE|XTENSION|BITPIX|NAXIS\d*|N?EXTEND|[PG]COUNT|GROUPS|BLOCKED|INHERIT|` +
		`BSCALE|BZERO|BLANK|CHECKSUM|DATASUM|DATAM(IN|AX)|GF(AXES|ALPHA|SPACE.|UNIT))$`)
	// tileKeywords belong to the table that holds a compressed image.
	tileKeywords = regexp.MustCompile(`^(TFIELDS|THEAP|T(TYPE|FORM|UNIT|SCAL|ZERO|NULL|DIM|DISP)\d+|` +
		`Z(IMAGE|CMPTYPE|BITPIX|NAXIS\d*|(TILE|NAME|VAL)\d+|MASKCMP|SIMPLE|TENSION|EXTEND|BLOCKED|[PG]COUNT|` +
		`HECKSUM|DATASUM|QUANTIZ|DITHER0|BLANK|SCALE|ZERO))$`)
	// lookupKeywords point to distortion tables in other units.
	lookupKeywords = regexp.MustCompile(`^((CPDIS|CPERR|DP|CQDIS|CQERR|DQ)\d[A-Z]?|D2IM.*|AXISCORR|NPOLEXT)$`)
)

// keptCards returns the cards that stay true of a file with only this image in it.
func keptCards(h *format.Header, primary, u hdu) Cards {
	compressed := u.isCompressed()
	unnamed := u.text("EXTNAME") == "COMPRESSED_IMAGE"
	lookups := slices.ContainsFunc([]string{"CPDIS1", "CPDIS2", "D2IMDIS1", "D2IMDIS2"}, func(key string) bool {
		return strings.EqualFold(u.text(key), "lookup")
	}) || u.has("AXISCORR")
	if lookups {
		h.Notef("the WCS has distortion tables in other HDUs, which a FITS output leaves out")
	}
	c := u.Without(func(key string) bool {
		return structural.MatchString(key) || compressed && tileKeywords.MatchString(key) ||
			unnamed && key == "EXTNAME" || lookups && lookupKeywords.MatchString(key)
	})
	// An empty primary unit describes the observation for all extensions.
	if primary.size == 0 && u.text("INHERIT") != "F" {
		own := map[string]bool{"EXTNAME": true, "EXTVER": true}
		for _, card := range c {
			_, _, valued := split(card)
			own[keyword(card)] = own[keyword(card)] || valued
		}
		c = append(primary.Without(func(key string) bool { return structural.MatchString(key) || own[key] }), c...)
	}
	for len(c) > 0 && strings.TrimSpace(c[len(c)-1]) == "" {
		c = c[:len(c)-1]
	}
	return c
}
