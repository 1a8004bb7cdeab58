package fits

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// maxCards bounds the memory of one header; real ones have a few thousand at most.
const maxCards = 200_000

// storedTypes gives the type that each BITPIX stores.
var storedTypes = map[int]sample.Type{
	8: sample.Uint8, 16: sample.Int16, 32: sample.Int32, 64: sample.Int64, -32: sample.Float32, -64: sample.Float64,
}

// hdu is a header and data unit.
type hdu struct {
	Cards
	shape       []int
	start, size int64 // of the data, without padding
}

// readUnits returns the units up to the first that cannot be read, and why it cannot.
func readUnits(in format.Input) (units []hdu, err error) {
	for offset := int64(0); ; {
		unit, err := readUnit(in, offset)
		if err != nil {
			return units, err
		}
		units = append(units, unit)
		offset = unit.start + unit.size + padding(unit.size)
		// The standard allows other records after the last unit.
		if next, _ := in.Bytes(offset, 8, ""); string(next) != "XTENSION" {
			return units, nil
		}
	}
}

func readUnit(in format.Input, offset int64) (unit hdu, err error) {
	if unit.Cards, unit.start, err = readCards(in, offset); err != nil {
		return unit, err
	}
	if unit.shape, err = unit.lengths("NAXIS"); err != nil || len(unit.shape) == 0 {
		return unit, err
	}
	width := storedTypes[unit.integer("BITPIX", 0)].Size()
	if width == 0 {
		return unit, unit.invalid("BITPIX")
	}
	shape, heap, groups := unit.shape, 0, 1
	if unit.isGroups() {
		shape = shape[:len(shape)-1]
	}
	if offset > 0 || unit.isGroups() {
		heap, groups = unit.integer("PCOUNT", 0), unit.integer("GCOUNT", 1)
	}
	count, countOK := grid.Product(shape...)
	size, sizeOK := grid.Product(count+heap, groups)
	if !countOK || !sizeOK || heap < 0 || size < count {
		return unit, format.Invalidf("the header promises an impossible amount of data: shape %v, PCOUNT %d, GCOUNT %d",
			unit.shape, heap, groups)
	}
	unit.size = int64(size) * int64(width)
	return unit, in.Require(unit.start, unit.size, fmt.Sprintf("the data of shape %v", unit.shape))
}

// readCards returns a header and the offset of what follows it.
func readCards(in format.Input, offset int64) (c Cards, end int64, err error) {
	for ; len(c) < maxCards; offset += blockBytes {
		block, err := in.Bytes(offset, max(min(blockBytes, in.Size-offset), cardBytes), "a header that has not reached END")
		if err != nil {
			return nil, 0, err
		}
		for card := range slices.Chunk(printable(block), cardBytes) {
			if string(bytes.TrimSpace(card[:min(len(card), 8)])) == "END" {
				return c, offset + blockBytes, nil
			}
			if len(card) == cardBytes {
				c = append(c, string(card))
			}
		}
	}
	return nil, 0, format.Invalidf("the header has no END in %d cards", maxCards)
}

// printable replaces, in place, the bytes that the standard forbids in a header.
func printable(block []byte) []byte {
	for i, b := range block {
		if b < ' ' {
			block[i] = ' '
		} else if b > '~' {
			block[i] = '?'
		}
	}
	return block
}

func (u hdu) isGroups() bool {
	return u.text("GROUPS") == "T" && len(u.shape) > 0 && u.shape[len(u.shape)-1] == 0
}

func (u hdu) isCompressed() bool { return u.text("XTENSION") == "BINTABLE" && u.text("ZIMAGE") == "T" }

func (u hdu) isImage() bool {
	plain := slices.Contains([]string{"", "IMAGE", "IUEIMAGE"}, u.text("XTENSION"))
	return u.isCompressed() || plain && u.size > 0 && !u.isGroups()
}

// matches reports whether part is the unit's number, its EXTNAME, or that and its EXTVER.
func (u hdu) matches(part string, number int) bool {
	if n, err := strconv.Atoi(strings.TrimSpace(part)); err == nil {
		return n == number
	}
	name, version, versioned := strings.Cut(part, ",")
	name = strings.TrimSpace(name)
	named := strings.EqualFold(name, u.text("EXTNAME")) || number == 0 && strings.EqualFold(name, "PRIMARY")
	return named && (!versioned || strings.TrimSpace(version) == strconv.Itoa(u.integer("EXTVER", 1)))
}

// choose returns the number of the unit that part names, or of the first image.
// Damage matters only if it may have hidden that unit.
func choose(units []hdu, part string, damage error) (int, error) {
	for number, u := range units {
		switch {
		case part == "" && u.isImage(), part != "" && u.matches(part, number) && u.isImage():
			return number, nil
		case part != "" && u.matches(part, number):
			return 0, fmt.Errorf("HDU %d holds no image; the file has %s", number, listImages(units))
		}
	}
	switch {
	case damage != nil:
		return 0, damage
	case part != "":
		return 0, fmt.Errorf("there is no HDU [%s]; the file has %s", part, listImages(units))
	case units[0].isGroups():
		return 0, format.Unsupportedf("FITS random groups (visibilities)")
	}
	return 0, format.Unsupportedf("FITS files that hold only tables or headers, and no image")
}

func listImages(units []hdu) string {
	const most = 8
	var names []string
	for number, u := range units {
		if u.isImage() {
			names = append(names, strings.TrimSpace(fmt.Sprintf("[%d] %s", number, u.text("EXTNAME"))))
		}
	}
	switch {
	case names == nil:
		return "no images"
	case len(names) > most:
		names = append(names[:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	return "images in " + strings.Join(names, ", ")
}
