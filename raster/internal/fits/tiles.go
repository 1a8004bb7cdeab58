package fits

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"github.com/klauspost/compress/gzip"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// The ways in which a tile may be stored.
const (
	riceCoded    = "RICE_1"
	gzipped      = "GZIP_1"
	gzipShuffled = "GZIP_2"
	hCoded       = "HCOMPRESS_1"
	plioCoded    = "PLIO_1"
	notCoded     = "NOCOMPRESS"
)

// mostConstantPixels bounds a tile of H-compress or PLIO, which hold a constant one of any size in a few bytes.
const mostConstantPixels = 1 << 29

// tiles is a compressed image: a table with a row for each tile.
type tiles struct {
	in format.Input
	*table
	stored     sample.Type
	image      grid.Block
	tile       grid.Chunks
	counts     []int // of tiles along each axis
	method     string
	rice       rice
	smooth     bool // H-compress interpolates what its scale has dropped
	plioOffset int32
	quantised  bool
	quantiser  quantiser
}

func openTiles(in format.Input, u hdu) (_ *format.Reader, err error) {
	t := &tiles{in: in, stored: storedTypes[u.integer("ZBITPIX", 0)]}
	if t.stored == 0 {
		return nil, u.invalid("ZBITPIX")
	}
	if t.table, err = readTable(in, u); err != nil {
		return nil, err
	}
	if err := t.readMethod(u.Cards); err != nil {
		return nil, err
	}
	if err := t.readShape(u); err != nil {
		return nil, err
	}
	for index := range grid.Indices(t.image.Origin, t.counts) {
		if _, err := t.locate(index); err != nil {
			return nil, err
		}
	}
	h := format.Header{Shape: t.image.Size, Type: t.stored, Storage: "FITS, " + t.method + " tiles"}
	if t.quantised {
		h.Storage += " of quantised floats"
	}
	if t.method == hCoded && parameter(u.Cards, "SCALE", 0) != 0 {
		h.Notef("the file was compressed with loss, which has smoothed its noise")
	}
	return &format.Reader{Header: h, ReadRegion: t.readRegion}, nil
}

func (t *tiles) readMethod(c Cards) (err error) {
	if t.method = c.text("ZCMPTYPE"); t.method == "RICE_ONE" {
		t.method = riceCoded
	}
	scaled := t.has("ZSCALE") || c.has("ZSCALE")
	t.quantised = scaled && t.stored.Kind() == sample.Float && c.text("ZQUANTIZ") != "NONE"
	switch {
	case !slices.Contains([]string{riceCoded, gzipped, gzipShuffled, hCoded, plioCoded, notCoded}, t.method):
		return format.Unsupportedf("FITS tile compression %q; funpack can undo it", t.method)
	case t.has("NULL_PIXEL_MASK"):
		return format.Unsupportedf("FITS tiles with a mask of null pixels")
	case t.stored.Kind() != sample.Float && (t.has("ZSCALE") || t.has("ZBLANK") || c.real("ZSCALE", 1) != 1):
		return format.Unsupportedf("FITS integer tiles with their own scale or blank value")
	}
	if t.quantised {
		if t.quantiser, err = quantiserOf(c); err != nil {
			return err
		}
	}
	t.smooth = parameter(c, "SMOOTH", 0) != 0
	// PLIO has no negative numbers, and holds unsigned ones without their offset.
	if t.stored == sample.Int16 && c.real("BZERO", 0) == signOffset(t.stored) {
		t.plioOffset = 1 << 15
	}
	if t.method == riceCoded {
		t.rice, err = riceOf(c)
	}
	return err
}

// parameter returns the value of one of the coding's named parameters.
func parameter(c Cards, name string, fallback float64) float64 {
	for i := 1; c.has("ZNAME" + strconv.Itoa(i)); i++ {
		if key := "ZVAL" + strconv.Itoa(i); c.text("ZNAME"+strconv.Itoa(i)) == name {
			return c.real(key, map[string]float64{"T": 1}[c.text(key)])
		}
	}
	return fallback
}

func (t *tiles) readShape(u hdu) error {
	shape, err := u.lengths("ZNAXIS")
	if err != nil {
		return err
	}
	if n, ok := grid.Product(shape...); !ok || n == 0 || len(shape) == 0 {
		return format.Invalidf("a compressed image of shape %v", shape)
	}
	for i, length := range shape {
		axis, fallback := len(shape)-i, 1
		if axis == 1 {
			fallback = length
		}
		size := min(u.integer("ZTILE"+strconv.Itoa(axis), fallback), length)
		if size <= 0 {
			return format.Invalidf("ZTILE%d is %d", axis, size)
		}
		t.tile = append(t.tile, size)
	}
	t.image = grid.Whole(nil, shape)
	_, t.counts = t.tile.Touching(t.image)
	if n := grid.Count(t.counts); n != u.shape[0] {
		return format.Invalidf("the header promises %d tiles, but the table has %d rows", n, u.shape[0])
	}
	return nil
}

// codedTile is a tile and the place of its bytes.
type codedTile struct {
	grid.Block
	row           int
	offset, bytes int64
	method        string
	quantised     bool
}

// locate finds a tile, and makes sure that its bytes can hold it.
func (t *tiles) locate(index []int) (c codedTile, err error) {
	c.row, c.Block = grid.Offset(index, grid.Strides(t.counts)), grid.Intersect(t.tile.At(index), t.image)
	// A tile that could not be quantised is in one of the other two columns.
	for i, name := range []string{"COMPRESSED_DATA", "GZIP_COMPRESSED_DATA", "UNCOMPRESSED_DATA"} {
		c.method = []string{t.method, gzipped, notCoded}[i]
		c.quantised = t.quantised && (i == 0 || t.columns[name].element == 'J')
		if c.offset, c.bytes, err = t.array(name, c.row); err != nil || c.bytes > 0 {
			break
		}
	}
	perByte := cmp.Or(map[string]int{notCoded: 1, riceCoded: 3 * t.rice.block}[c.method], format.DeflateRatio)
	if (c.method == hCoded || c.method == plioCoded) && grid.Count(c.Size) <= mostConstantPixels {
		perByte = mostConstantPixels
	}
	if n := grid.Count(c.Size); err == nil && (c.bytes == 0 || int64(n/perByte) > c.bytes) {
		err = format.Invalidf("the header promises %d pixels in tile %d, more than its %d bytes can hold", n, c.row+1, c.bytes)
	}
	return c, err
}

// readRegion decodes the tiles that a region touches, on all cores.
func (t *tiles) readRegion(dst grid.Block) error {
	return t.tile.Each(dst, runtime.GOMAXPROCS(0), func(index []int) error {
		c, err := t.locate(index)
		if err == nil {
			err = t.decode(&c)
		}
		if err != nil {
			return fmt.Errorf("tile %d: %w", c.row+1, err)
		}
		grid.Copy(dst, c.Block, t.stored.Size())
		return nil
	})
}

// decode fills the tile's Data with samples of the image's stored type.
func (t *tiles) decode(c *codedTile) error {
	data, err := t.in.Bytes(c.offset, c.bytes, "a tile")
	if err != nil {
		return err
	}
	n := grid.Count(c.Size)
	switch c.method {
	case riceCoded:
		data, err = t.rice.decode(data, n)
	case hCoded:
		data, err = decodeHCompress(data, n, t.smooth)
	case plioCoded:
		data, err = decodePLIO(data, n, t.plioOffset)
	case gzipped, gzipShuffled:
		data, err = gunzip(data, 8*int64(n))
	}
	if err != nil {
		return format.Invalidf("%w", err)
	}
	// Old writers coded all integers in four bytes, so the length tells the type.
	width, floats := len(data)/n, t.stored.Kind() == sample.Float && !c.quantised
	coded := storedTypes[8*width]
	if floats {
		coded = storedTypes[-8*width]
	}
	integerCode := c.method == riceCoded || c.method == hCoded || c.method == plioCoded
	if coded == 0 || len(data) != n*width || floats && integerCode {
		return format.Invalidf("%d bytes of %s data are not %d pixels of type %v", len(data), c.method, n, t.stored)
	}
	if c.method == gzipShuffled {
		sample.Unshuffle(data, slices.Clone(data), width)
	}
	sample.Reorder(data, width, !integerCode || sample.HostIsBigEndian)
	if c.quantised {
		values := make([]float64, n)
		sample.Load(values, data, coded)
		t.quantiser.restore(values, t.table, c.row)
		data, coded = sample.Bytes(values), sample.Float64
	}
	c.Data = make([]byte, n*t.stored.Size())
	sample.Convert(c.Data, t.stored, data, coded)
	return nil
}

// gzipReaders saves setting one up for each tile, which is often a single row.
var gzipReaders = sync.Pool{New: func() any { return new(gzip.Reader) }}

func gunzip(packed []byte, limit int64) ([]byte, error) {
	r, _ := gzipReaders.Get().(*gzip.Reader)
	defer gzipReaders.Put(r)
	if err := r.Reset(bytes.NewReader(packed)); err != nil {
		return nil, err
	}
	r.Multistream(false)
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err == nil && int64(len(data)) > limit {
		err = errors.New("it holds too much data")
	}
	return data, err
}
