package tiff

import (
	"errors"
	"io"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
	"github.com/gpufista/gpufista/raster/internal/spool"
)

const (
	// batchBytes is how much of a chunk is decoded at a time, so that memory
	// follows the region and the predictor works in cache.
	batchBytes = 256 << 10
	// spoolBytes is the size from which a compressed chunk that is read in parts
	// is unpacked to a temporary file once, instead of from its start each time.
	spoolBytes = 64 << 20
)

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// chunk is a strip or a tile.
type chunk struct {
	*page
	index int
	shift int64 // added to the page's offsets
}

// readStored decodes the chunks that the region touches, on all cores.
func (s *series) readStored(dst grid.Block) error {
	origin, size := [4]int{}, [4]int{1, 1, 1, 1}
	for dim, axis := range s.pageAxes {
		if axis >= 0 {
			origin[dim], size[dim] = dst.Origin[axis], dst.Size[axis]
		}
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	data, planeBytes := dst.Data, grid.Count(size[1:])*s.Type.Size()
	strides := grid.Strides(s.Shape[:s.leading])
	for index := range grid.Indices(dst.Origin[:s.leading], dst.Size[:s.leading]) {
		p, shift := s.page(grid.Offset(index, strides))
		for separate := origin[0]; separate < origin[0]+size[0]; separate++ {
			plane := grid.Block{Data: data[:planeBytes], Origin: origin[1:], Size: size[1:]}
			if data = data[planeBytes:]; p == nil {
				continue
			}
			for y := origin[1] / p.chunkHeight; y*p.chunkHeight < origin[1]+size[1]; y++ {
				for x := origin[2] / p.chunkWidth; x*p.chunkWidth < origin[2]+size[2]; x++ {
					c := chunk{p, (separate*p.down()+y)*p.across() + x, shift}
					group.Go(func() error { return s.readChunk(c, plane) })
				}
			}
		}
	}
	return group.Wait()
}

// readChunk copies a chunk's share of dst, whose axes are Y, X and S.
func (s *series) readChunk(c chunk, dst grid.Block) error {
	if c.absent(c.index) {
		return nil
	}
	if c.compression == uncompressed && c.fullWidth() && c.predictor == noPredictor && !c.lowBitFirst &&
		c.chunkHeight == c.height && c.chunkWidth == c.width {
		return flat.Array{
			File: c.in, Offset: c.offsets[c.index] + c.shift, Shape: []int{c.height, c.width, c.dims()[3]},
			Encoding: sample.Encoding{Type: c.sampleType, BigEndian: c.bigEndian},
		}.ReadRegion(dst)
	}
	d, _ := decoders.Get().(*decoder)
	defer decoders.Put(d)
	err := s.decodeChunk(d, c, dst)
	switch {
	case err == nil, format.Classified(err):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("it ends too soon")
	}
	return format.Invalidf("the %s strip or tile at offset %d: %w", codecs[c.compression].name, c.offsets[c.index], err)
}

func (s *series) decodeChunk(d *decoder, c chunk, dst grid.Block) error {
	top, left := c.corner(c.index)
	first, end := max(dst.Origin[0]-top, 0), min(dst.Origin[0]+dst.Size[0]-top, c.chunkRows(c.index))
	rows, err := s.openRows(d, c, first, dst)
	if err != nil {
		return err
	}
	width, stride := c.sampleType.Size(), c.dims()[3]
	outBytes := c.chunkWidth * stride * width
	direct := dst.Origin[1] == left && dst.Size[1] == c.chunkWidth && dst.Size[2] == stride
	for y := first; y < end; {
		n := min(end-y, max(batchBytes/outBytes, 1))
		var samples []byte
		if direct {
			samples = dst.Data[(top+y-dst.Origin[0])*outBytes:][:n*outBytes]
		} else {
			samples = resize(&d.samples, n*outBytes)
		}
		packed := samples
		if !c.fullWidth() {
			packed = resize(&d.packed, n*c.rowBytes())
		}
		if _, err := io.ReadFull(rows, packed); err != nil {
			return err
		}
		d.unpack(c.page, samples, packed)
		if !direct {
			batch := grid.Block{Data: samples, Origin: []int{top + y, left, 0}, Size: []int{n, c.chunkWidth, stride}}
			grid.Copy(dst, batch, width)
		}
		y += n
	}
	if codecs[c.compression].checked && end == c.chunkRows(c.index) {
		// Reading past the padding to the end makes the decompressor check its sum.
		_, err = io.Copy(io.Discard, io.LimitReader(rows, int64(c.chunkHeight-end)*int64(c.rowBytes())+1))
	}
	return err
}

// openRows returns a chunk's decompressed bytes from row first on.
func (s *series) openRows(d *decoder, c chunk, first int, dst grid.Block) (io.Reader, error) {
	offset, count := c.offsets[c.index]+c.shift, c.counts[c.index]
	skip, rows := int64(first)*int64(c.rowBytes()), c.chunkRows(c.index)
	if c.compression == uncompressed {
		return d.open(c.page, io.NewSectionReader(c.in, offset+skip, count-skip), rows)
	}
	stored := io.NewSectionReader(c.in, offset, count)
	if size := c.chunkBytes(c.index); size >= spoolBytes && (dst.Size[0] < rows || dst.Size[1] < min(c.chunkWidth, c.width)) {
		spooled, err := s.spool(c, stored)
		return io.NewSectionReader(spooled, skip, size+1-skip), err
	}
	r, err := d.open(c.page, stored, rows)
	if err == nil {
		_, err = io.CopyN(io.Discard, r, skip)
	}
	return r, err
}

func (s *series) spool(c chunk, stored io.Reader) (*spool.Spool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if spooled := s.spools[c]; spooled != nil {
		return spooled, nil
	}
	r, err := new(decoder).open(c.page, stored, c.chunkRows(c.index))
	if err != nil {
		return nil, err
	}
	spooled, err := spool.New(r)
	if err == nil {
		s.spools[c] = spooled
		s.file.Resources.Add(spooled)
	}
	return spooled, err
}

func resize(buffer *[]byte, n int) []byte {
	if cap(*buffer) < n {
		*buffer = make([]byte, n)
	}
	return (*buffer)[:n]
}
