package zarr

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// maxChunkBytes bounds one decoded chunk, as Blosc's own format does.
const maxChunkBytes = 1<<31 - 1

// array is what both versions of the metadata come down to.
type array struct {
	version      int
	shape, chunk []int
	element
	// order lists the axes of a stored chunk, slowest first. Nil is row-major.
	order []int
	// fill is one sample, for chunks that are left out.
	fill []byte
	// stages decode a chunk, in this order.
	stages []stage
	// A chunk's file is named by the prefix and its indices, joined by the separator.
	prefix, separator string
	// shards is set if files hold several chunks each.
	shards     *sharding
	dimensions []string
}

// element is the type of a sample and the way it is stored.
type element struct {
	typ       sample.Type
	width     int // bytes in the store, which are fewer than the type's for float16
	bigEndian bool
}

// parseElement reads NumPy's code for a type, such as "u2".
func parseElement(code string) (element, bool) {
	switch code {
	case "b1":
		return element{typ: sample.Uint8, width: 1}, true
	case "f2":
		return element{typ: sample.Float32, width: 2}, true
	case "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8":
		width := int(code[1] - '0')
		return element{typ: sample.Holding(sample.Kind(code[0]), 8*width), width: width}, true
	}
	return element{}, false
}

// toHost converts stored samples, in place if their width allows.
func (e element) toHost(stored []byte) []byte {
	sample.Reorder(stored, e.width, e.bigEndian)
	if e.width == e.typ.Size() {
		return stored
	}
	wide := make([]byte, 2*len(stored))
	sample.WidenHalves(wide, stored)
	return wide
}

func (a *array) validate() error {
	if len(a.shape) == 0 || len(a.chunk) != len(a.shape) || slices.Min(a.chunk) < 1 {
		return format.Invalidf("chunks of %v do not suit an array of shape %v", a.chunk, a.shape)
	}
	if _, ok := grid.Product(a.shape...); !ok {
		return format.Invalidf("the shape %v is impossible", a.shape)
	}
	if n, ok := grid.Product(a.chunk...); !ok || n*a.width > maxChunkBytes {
		return format.Unsupportedf("chunks of %v, which take 2 GiB or more each", a.chunk)
	}
	if a.separator != "." && a.separator != "/" {
		return format.Invalidf("%.20q is no separator of chunk indices", a.separator)
	}
	return nil
}

func (a *array) key(index []int) string {
	var parts []string
	if a.prefix != "" {
		parts = append(parts, a.prefix)
	}
	for _, i := range index {
		parts = append(parts, strconv.Itoa(i))
	}
	return strings.Join(parts, a.separator)
}

// chunksOf returns the first index and the counts of the chunks that a region touches.
func (a *array) chunksOf(origin, size []int) (first, counts []int) {
	for axis, side := range a.chunk {
		first = append(first, origin[axis]/side)
		counts = append(counts, (origin[axis]+size[axis]-1)/side-origin[axis]/side+1)
	}
	return first, counts
}

// place puts a chunk's samples at its position in the array.
func (a *array) place(index []int, data []byte) grid.Block {
	origin := make([]int, len(index))
	for axis, i := range index {
		origin[axis] = i * a.chunk[axis]
	}
	return grid.Block{Data: data, Origin: origin, Size: a.chunk}
}

// parseFill reads a fill value: a number, a boolean, null, the name of a non-finite float, or the
// bits of a float in hexadecimal.
func (e element) parseFill(raw json.RawMessage) ([]byte, error) {
	text := strings.Trim(string(raw), `"`)
	fill := make([]byte, e.typ.Size())
	store := func(b []byte, t sample.Type) ([]byte, error) {
		sample.Convert(fill, e.typ, b, t)
		return fill, nil
	}
	switch text {
	case "", "null", "false":
		return fill, nil
	case "true":
		text = "1"
	}
	if digits, ok := strings.CutPrefix(text, "0x"); ok {
		if bits, err := strconv.ParseUint(digits, 16, 8*e.width); err == nil {
			value := math.Float64frombits(bits)
			switch e.width {
			case 2:
				value = float64(sample.WidenFloat(uint32(bits), 5, 10))
			case 4:
				value = float64(math.Float32frombits(uint32(bits)))
			}
			return store(sample.Bytes([]float64{value}), sample.Float64)
		}
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return store(sample.Bytes([]int64{n}), sample.Int64)
	}
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return store(sample.Bytes([]uint64{n}), sample.Uint64)
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil {
		return store(sample.Bytes([]float64{x}), sample.Float64)
	}
	return nil, format.Invalidf("%.40s is no fill value for %v", raw, e.typ)
}
