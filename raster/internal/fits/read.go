package fits

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// reader turns stored values into physical ones.
type reader struct {
	header     format.Header
	scaling    scaling
	readStored func(dst grid.Block) error
}

func open(in format.Input) (format.Reader, error) {
	units, damage := readUnits(in)
	number, err := choose(units, in.Part, damage)
	if err != nil {
		return nil, err
	}
	r, err := openUnit(in, units[number])
	if err != nil {
		return nil, err
	}
	h := &r.header
	h.Type = r.scaling.physical()
	if number > 0 {
		h.Storage += fmt.Sprintf(", HDU %d", number)
	}
	if in.Part == "" && slices.ContainsFunc(units[number+1:], hdu.isImage) {
		h.Notef("the file has %s; this is [%d], and FILE[N] picks another", listImages(units), number)
	}
	if damage != nil {
		h.Notef("HDU %d, which is not needed, cannot be read: %v", len(units), damage)
	}
	describeAxes(h, units[number].cards)
	h.Meta.Cards, h.Meta.Light = carried(h, units[0], units[number]), format.Measured
	h.Meta.Cards = Renumber(h.Meta.Cards, unchanged(len(h.Axes)), Order(h.Axes))
	return r, nil
}

func openUnit(in format.Input, u hdu) (*reader, error) {
	if u.isCompressed() {
		t, err := openTiles(in, u)
		if err != nil {
			return nil, err
		}
		h := format.Header{Shape: t.shape, Storage: "FITS, " + t.method + " tiles"}
		if t.quantised {
			h.Storage += " of quantised floats"
		}
		if t.method == hCoded && parameter(u.cards, "SCALE", 0) != 0 {
			h.Notef("the file was compressed with loss, which has smoothed its noise")
		}
		s, err := scalingOf(u.cards, t.stored)
		return &reader{header: h, scaling: s, readStored: t.read}, err
	}
	stored := storedTypes[u.integer("BITPIX", 0)]
	layout := flat.Layout{Offset: u.start, Shape: u.shape, Width: stored.Size(), BigEndian: true}
	s, err := scalingOf(u.cards, stored)
	return &reader{
		header:     format.Header{Shape: u.shape, Storage: "FITS, BITPIX " + u.text("BITPIX")},
		scaling:    s,
		readStored: func(dst grid.Block) error { return layout.Read(in, dst) },
	}, err
}

func (r *reader) Header() format.Header { return r.header }
func (*reader) Close() error            { return nil }

func (r *reader) ReadRegion(dst grid.Block) (err error) {
	stored := dst
	if width := r.scaling.stored.Size(); width != r.header.Type.Size() {
		if stored.Data, err = sample.Allocate(grid.Count(dst.Size) * width); err != nil {
			return err
		}
	}
	if err := r.readStored(stored); err != nil {
		return err
	}
	r.scaling.apply(dst.Data, stored.Data)
	return nil
}

func describeAxes(h *format.Header, c cards) {
	rank := len(h.Shape)
	switch axes := c.text(keyAxes); {
	case format.ValidAxes(axes, rank):
		h.Axes, h.Alpha = axes, c.text(keyAlpha) == "T"
	case rank == 2:
		h.Axes = "YX"
	case rank <= format.MaxRank:
		h.Axes, h.AxesGuessed = guessAxes(h.Shape, c), true
	}
	for i, letter := range "ZYX" {
		h.Spacing[i] = max(c.real(keySpacing+string(letter), 0), 0)
	}
	h.Unit = format.UnescapeUnicode(c.text(keyUnit))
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

// carried returns the cards that stay true of a file with only this image in it.
func carried(h *format.Header, primary, u hdu) cards {
	compressed := u.isCompressed()
	unnamed := u.text("EXTNAME") == "COMPRESSED_IMAGE"
	lookups := slices.ContainsFunc([]string{"CPDIS1", "CPDIS2", "D2IMDIS1", "D2IMDIS2"}, func(key string) bool {
		return strings.EqualFold(u.text(key), "lookup")
	}) || u.has("AXISCORR")
	if lookups {
		h.Notef("the WCS has distortion tables in other HDUs, which a FITS output leaves out")
	}
	c := u.without(func(key string) bool {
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
		c = append(primary.without(func(key string) bool { return structural.MatchString(key) || own[key] }), c...)
	}
	for len(c) > 0 && strings.TrimSpace(c[len(c)-1]) == "" {
		c = c[:len(c)-1]
	}
	return c
}
