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
	version int
	shape   []int
	chunk   grid.Chunks
	sample.Encoding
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

// complete reads the fill value, and checks what both versions have in common.
func (a *array) complete(fill json.RawMessage) error {
	if a.fill = a.parseFill(fill); a.fill == nil {
		return format.Invalidf("%.40s is no fill value for %v", fill, a.Type)
	}
	if len(a.shape) == 0 || len(a.chunk) != len(a.shape) || slices.Min(a.chunk) < 1 {
		return format.Invalidf("chunks of %v do not suit an array of shape %v", a.chunk, a.shape)
	}
	if _, ok := grid.Product(a.shape...); !ok {
		return format.Invalidf("the shape %v is impossible", a.shape)
	}
	if n, ok := grid.Product(a.chunk...); !ok || n*a.Width() > maxChunkBytes {
		return format.Unsupportedf("chunks of %v, which take 2 GiB or more each", a.chunk)
	}
	if a.separator != "." && a.separator != "/" {
		return format.Invalidf("%.20q is no separator of chunk indices", a.separator)
	}
	return nil
}

func (a *array) whole() grid.Block { return grid.Whole(nil, a.shape) }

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

// parseFill returns one sample, or nil unless raw is a number, a boolean, null, the name of a
// non-finite float, or the bits of a float in hexadecimal.
func (a *array) parseFill(raw json.RawMessage) []byte {
	text, fill := strings.Trim(string(raw), `"`), make([]byte, a.Type.Size())
	switch text {
	case "", "null", "false":
		return fill
	case "true":
		text = "1"
	}
	digits, hexadecimal := strings.CutPrefix(text, "0x")
	if bits, err := strconv.ParseUint(digits, 16, 8*a.Width()); hexadecimal && err == nil {
		sample.Store(fill, a.Type, floatFromBits(bits, a.Width()))
	} else if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		sample.Store(fill, a.Type, n)
	} else if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		sample.Store(fill, a.Type, n)
	} else if x, err := strconv.ParseFloat(text, 64); err == nil {
		sample.Store(fill, a.Type, x)
	} else {
		return nil
	}
	return fill
}

func floatFromBits(bits uint64, width int) float64 {
	switch width {
	case 2:
		return float64(sample.WidenFloat(uint32(bits), 5, 10))
	case 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}
