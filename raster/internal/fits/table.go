package fits

import (
	"encoding/binary"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// table is a binary table whose rows are in memory and whose heap is in the file.
type table struct {
	rows               []byte
	rowBytes           int
	columns            map[string]column
	heapStart, heapEnd int64
}

type column struct {
	offset  int
	code    byte // the letter of TFORM
	element byte // for a variable-length array, the letter of its elements
}

var (
	columnForm = regexp.MustCompile(`^(\d{0,9})([LXBIJKAEDCMPQ])([A-Z]?)`)
	codeBits   = map[byte]int{
		'X': 1, 'L': 8, 'B': 8, 'A': 8, 'I': 16, 'J': 32, 'E': 32, 'K': 64, 'D': 64, 'C': 64, 'P': 64, 'M': 128, 'Q': 128,
	}
)

func readTable(in format.Input, u hdu) (*table, error) {
	if len(u.shape) != 2 {
		return nil, format.Invalidf("a table with %d axes", len(u.shape))
	}
	t := &table{rowBytes: u.shape[1], columns: map[string]column{}}
	offset := 0
	for i := 1; i <= u.integer("TFIELDS", 0); i++ {
		n := strconv.Itoa(i)
		form := columnForm.FindStringSubmatch(strings.TrimSpace(u.text("TFORM" + n)))
		if form == nil {
			return nil, u.invalid("TFORM" + n)
		}
		repeat, err := strconv.Atoi(form[1])
		if err != nil {
			repeat = 1
		}
		if repeat > 0 {
			t.columns[strings.ToUpper(u.text("TTYPE"+n))] = column{offset, form[2][0], (form[3] + "B")[0]}
		}
		offset += (repeat*codeBits[form[2][0]] + 7) / 8
	}
	if offset > t.rowBytes {
		return nil, format.Invalidf("columns of %d bytes in rows of %d", offset, t.rowBytes)
	}
	var err error
	t.rows, err = in.Bytes(u.start, int64(u.shape[0])*int64(t.rowBytes), "the table of tiles")
	t.heapStart, t.heapEnd = u.start+int64(u.integer("THEAP", len(t.rows))), u.start+u.size
	return t, err
}

func (t *table) has(name string) bool { return t.columns[name].code != 0 }

// number returns a cell of a column of numbers, or fallback if there is no such column.
func (t *table) number(name string, row int, fallback float64) float64 {
	c := t.columns[name]
	cell := t.rows[row*t.rowBytes+c.offset:]
	switch c.code {
	case 'I':
		return float64(int16(binary.BigEndian.Uint16(cell)))
	case 'J':
		return float64(int32(binary.BigEndian.Uint32(cell)))
	case 'K':
		return float64(int64(binary.BigEndian.Uint64(cell)))
	case 'E':
		return float64(math.Float32frombits(binary.BigEndian.Uint32(cell)))
	case 'D':
		return math.Float64frombits(binary.BigEndian.Uint64(cell))
	}
	return fallback
}

// array returns where in the file a variable-length cell lies. Its size is 0 if
// the cell is empty or there is no such column.
func (t *table) array(name string, row int) (offset, size int64, err error) {
	c := t.columns[name]
	cell := t.rows[row*t.rowBytes+c.offset:]
	var count, at uint64
	switch c.code {
	case 'P':
		count, at = uint64(binary.BigEndian.Uint32(cell)), uint64(binary.BigEndian.Uint32(cell[4:]))
	case 'Q':
		count, at = binary.BigEndian.Uint64(cell), binary.BigEndian.Uint64(cell[8:])
	}
	if count == 0 {
		return 0, 0, nil
	}
	offset, size = t.heapStart+int64(at), int64(count)*int64(codeBits[c.element]/8)
	if end := uint64(t.heapEnd); max(count, at, uint64(t.heapStart)) > end || offset+size > t.heapEnd {
		return 0, 0, format.Invalidf("row %d of the table points outside its heap", row+1)
	}
	return offset, size, nil
}
