package tiff

import (
	"cmp"
	"encoding/binary"
	"io"
	"slices"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// layout is what the pages of one stack have in common.
type layout struct {
	height, width int
	samples       int
	bits          int
	sampleFormat  int
	planar        bool
}

func (d directory) layout() layout {
	l := layout{
		height: d.integer(tagHeight, 0), width: d.integer(tagWidth, 0), samples: d.integer(tagSamplesPerPixel, 1),
		bits: d.integer(tagBitsPerSample, 1), sampleFormat: d.integer(tagSampleFormat, 1),
	}
	l.planar = l.samples > 1 && d.integer(tagPlanar, 1) == 2
	return l
}

// dims returns a page's extent as separate samples, rows, columns and
// interleaved samples.
func (l layout) dims() [4]int {
	if l.planar {
		return [4]int{l.samples, l.height, l.width, 1}
	}
	return [4]int{1, l.height, l.width, l.samples}
}

// page is a picture and the place and coding of its chunks.
type page struct {
	in io.ReaderAt
	layout
	sampleType  sample.Type
	bigEndian   bool
	photometric int
	compression int
	predictor   int
	lowBitFirst bool
	jpegTables  []byte

	tiled                   bool
	chunkHeight, chunkWidth int
	offsets, counts         []int64
}

func (d directory) page() (*page, error) {
	p := &page{
		in:          d.Input,
		layout:      d.layout(),
		bigEndian:   d.order == binary.BigEndian,
		photometric: d.integer(tagPhotometric, minIsBlack),
		compression: d.integer(tagCompression, uncompressed),
		predictor:   cmp.Or(d.integer(tagPredictor, noPredictor), noPredictor),
		lowBitFirst: d.integer(tagFillOrder, 1) == 2,
		jpegTables:  d.bytes(tagJPEGTables),
	}
	if p.compression == uncompressed && d.isLSM() { // It may claim a predictor that it does not use.
		p.predictor = noPredictor
	}
	for _, step := range []func(directory) error{p.checkCodec, p.readType, p.checkColour, p.readChunks} {
		if err := step(d); err != nil || d.err != nil {
			return nil, cmp.Or(d.err, err)
		}
	}
	return p, nil
}

func (p *page) readType(d directory) error {
	if _, ok := grid.Product(p.height, p.width, p.samples); !ok || p.height == 0 || p.width == 0 || p.samples == 0 {
		return format.Invalidf("a page of %d x %d pixels of %d samples", p.height, p.width, p.samples)
	}
	for _, tag := range []uint16{tagBitsPerSample, tagSampleFormat} {
		values := d.integers(tag)
		if values = values[:min(len(values), p.samples)]; len(values) > 0 && slices.Min(values) != slices.Max(values) {
			return format.Unsupportedf("TIFF whose samples differ in size or type (%v)", values[:min(len(values), 8)])
		}
	}
	kind := map[int]sample.Kind{1: sample.Unsigned, 2: sample.Signed, 3: sample.Float, 4: sample.Unsigned}[p.sampleFormat]
	p.sampleType = sample.Holding(kind, p.bits)
	switch {
	case p.sampleFormat == 5 || p.sampleFormat == 6:
		return format.Unsupportedf("TIFF of complex numbers")
	case kind == 0 || p.bits == 0:
		return format.Invalidf("samples of format %d and %d bits", p.sampleFormat, p.bits)
	case p.sampleType == 0, kind == sample.Float && !slices.Contains([]int{16, 24, 32, 64}, p.bits):
		return format.Unsupportedf("TIFF samples of format %d and %d bits", p.sampleFormat, p.bits)
	case p.predictor > floatPredictor, p.predictor == floatPredictor && p.bits%8 != 0:
		return format.Unsupportedf("TIFF predictor %d on %d-bit samples", p.predictor, p.bits)
	case d.integer(tagImageDepth, 1) > 1:
		return format.Unsupportedf("TIFF with volumetric pages (ImageDepth)")
	}
	return nil
}

func (p *page) readChunks(d directory) error {
	p.chunkHeight, p.chunkWidth = min(cmp.Or(d.integer(tagRowsPerStrip, 0), p.height), p.height), p.width
	p.offsets, p.counts = d.integers(tagStripOffsets), d.integers(tagStripByteCounts)
	if p.tiled = d.count(tagTileWidth) > 0; p.tiled {
		p.chunkHeight, p.chunkWidth = d.integer(tagTileHeight, 0), d.integer(tagTileWidth, 0)
		if d.count(tagTileOffsets) > 0 { // Old writers put tiles under the tags of strips.
			p.offsets, p.counts = d.integers(tagTileOffsets), d.integers(tagTileByteCounts)
		}
	}
	if n, ok := grid.Product(p.chunkHeight, p.chunkWidth, p.samples); !ok || n == 0 {
		return format.Invalidf("tiles of %d x %d pixels", p.chunkHeight, p.chunkWidth)
	}
	n := p.dims()[0] * p.down() * p.across()
	if p.compression == uncompressed && p.counts == nil { // The sizes follow from the shape.
		p.counts = make([]int64, len(p.offsets))
	}
	if len(p.offsets) < n || len(p.counts) < n {
		return format.Invalidf("the header promises %d x %d pixels in %d strips or tiles, but lists %d",
			p.height, p.width, n, min(len(p.offsets), len(p.counts)))
	}
	p.offsets, p.counts = p.offsets[:n], p.counts[:n]
	unbounded := p.compression != uncompressed && d.isLSM() // It lists the sizes before compression.
	for i := range n {
		if unbounded {
			p.counts[i] = max(d.Size-p.offsets[i], 0)
		}
		if err := p.checkChunk(d.Input, i); err != nil {
			return err
		}
	}
	p.joinStrips()
	return nil
}

// checkChunk makes sure that the file can hold what the chunk is said to.
func (p *page) checkChunk(in format.Input, i int) error {
	if p.absent(i) {
		return nil
	}
	need := p.chunkBytes(i)
	if p.compression == uncompressed {
		if err := in.Require(p.offsets[i], need, "a strip or tile"); err != nil {
			return err
		}
		if p.counts[i] != 0 && p.counts[i] < need {
			return format.Invalidf("the header promises %d bytes in a strip or tile of %d", need, p.counts[i])
		}
		p.counts[i] = need
		return nil
	}
	if err := in.Require(p.offsets[i], p.counts[i], "a strip or tile"); err != nil {
		return err
	}
	if need/codecs[p.compression].ratio > p.counts[i] || p.counts[i] == 0 {
		return format.Invalidf("the header promises %d bytes in a strip or tile, more than its %d bytes can hold",
			need, p.counts[i])
	}
	return nil
}

// joinStrips makes one strip a plane of uncompressed strips that follow each other.
func (p *page) joinStrips() {
	if p.compression != uncompressed || p.tiled {
		return
	}
	var offsets, counts []int64
	for i, offset := range p.offsets {
		switch {
		case p.absent(i), i%p.down() > 0 && offset != p.offsets[i-1]+p.counts[i-1]:
			return
		case i%p.down() == 0:
			offsets, counts = append(offsets, offset), append(counts, int64(p.height)*int64(p.rowBytes()))
		}
	}
	p.offsets, p.counts, p.chunkHeight = offsets, counts, p.height
}

// contiguous returns the size of a page that is one uncompressed run of bytes, or 0.
func (p *page) contiguous() int64 {
	if p.compression != uncompressed || p.tiled || p.down() > 1 {
		return 0
	}
	for i, offset := range p.offsets {
		if p.absent(i) || offset != p.offsets[0]+int64(i)*p.counts[0] {
			return 0
		}
	}
	return int64(len(p.offsets)) * p.counts[0]
}

// absent reports whether a chunk was left out, as sparse files do with zeros.
func (p *page) absent(i int) bool { return p.offsets[i] == 0 && p.counts[i] == 0 }

func (p *page) down() int     { return (p.height + p.chunkHeight - 1) / p.chunkHeight }
func (p *page) across() int   { return (p.width + p.chunkWidth - 1) / p.chunkWidth }
func (p *page) rowBytes() int { return (p.chunkWidth*p.dims()[3]*p.bits + 7) / 8 }

// corner returns a chunk's first row and column.
func (p *page) corner(i int) (y, x int) {
	return i / p.across() % p.down() * p.chunkHeight, i % p.across() * p.chunkWidth
}

// chunkRows returns how many of a chunk's rows lie inside the picture.
func (p *page) chunkRows(i int) int {
	y, _ := p.corner(i)
	return min(p.chunkHeight, p.height-y)
}

func (p *page) chunkBytes(i int) int64 { return int64(p.chunkRows(i)) * int64(p.rowBytes()) }
