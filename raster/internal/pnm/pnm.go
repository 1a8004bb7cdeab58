// Package pnm reads Netpbm's PBM, PGM and PPM files, plain and raw.
package pnm

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math"
	"math/bits"

	"github.com/gpufista/gpufista/raster/internal/flat"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/photo"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Format is the entry in raster's table.
var Format = format.Format{
	Name: "PGM/PPM",
	Sniff: func(head []byte) bool {
		return len(head) > 2 && head[0] == 'P' && head[1] >= '1' && head[1] <= '6' && (isSpace(head[2]) || head[2] == '#')
	},
	Open: open,
}

func isSpace(b byte) bool { return bytes.IndexByte([]byte(" \t\n\v\f\r"), b) >= 0 }

// scanner reads decimal numbers between white space and comments.
type scanner struct {
	*bufio.Reader
	offset int64
}

// next returns the next byte, with a comment counting as the newline that ends it.
func (s *scanner) next() (b byte, err error) {
	for comment := false; ; {
		b, err = s.ReadByte()
		s.offset++
		if comment = comment || b == '#'; err != nil || !comment || b == '\n' || b == '\r' {
			return b, err
		}
	}
}

// number reads up to that many digits, and the one space that may end them.
func (s *scanner) number(digits int) (n int, err error) {
	for read := 0; read < digits; {
		b, err := s.next()
		switch {
		case read > 0 && (errors.Is(err, io.EOF) || isSpace(b)):
			return n, nil
		case err != nil:
			return 0, format.Invalidf("cut off where a number belongs")
		case b >= '0' && b <= '9' && n < math.MaxInt32/10:
			n, read = 10*n+int(b-'0'), read+1
		case !isSpace(b):
			return 0, format.Invalidf("%q at byte %d is not part of a number that fits", b, s.offset-1)
		}
	}
	return n, nil
}

// The kinds of file, in the order of their magic numbers.
const (
	bitmap = iota
	greymap
	pixmap
)

// picture is what the header says.
type picture struct {
	kind                   int
	plain                  bool
	width, height, highest int
}

func open(in format.Input) (*format.Reader, error) {
	magic, err := in.Bytes(0, 2, "the header")
	if err != nil {
		return nil, err
	}
	p := picture{kind: int(magic[1]-'1') % 3, plain: magic[1] <= '3', highest: 1}
	s := &scanner{Reader: bufio.NewReader(io.NewSectionReader(in, 2, in.Size-2)), offset: 2}
	for _, field := range []*int{&p.width, &p.height, &p.highest}[:min(2+p.kind, 3)] {
		if *field, err = s.number(math.MaxInt); err != nil {
			return nil, err
		}
	}
	if n, ok := grid.Product(p.width, p.height, 3); !ok || n == 0 || p.highest == 0 || p.highest > math.MaxUint16 {
		return nil, format.Invalidf("%d x %d pixels with values up to %d", p.height, p.width, p.highest)
	}
	h := p.header()
	least := h.Bytes()
	if p.plain {
		least = grid.Count(h.Shape)
	} else if p.kind == bitmap {
		least = (p.width + 7) / 8 * p.height
	}
	if err := in.Require(s.offset, int64(least), "the picture"); err != nil {
		return nil, err
	}
	if p.plain || p.kind == bitmap {
		return p.decode(s, h)
	}
	raw := flat.Array{File: in, Offset: s.offset, Shape: h.Shape, Encoding: sample.Encoding{Type: h.Type, BigEndian: true}}
	return &format.Reader{Header: h, ReadRegion: raw.ReadRegion}, nil
}

func (p picture) header() format.Header {
	t := sample.Uint8
	if p.highest > math.MaxUint8 {
		t = sample.Uint16
	}
	h := photo.Header(p.height, p.width, []int{bitmap: 1, greymap: 1, pixmap: 3}[p.kind], t)
	h.Storage = []string{"PBM", "PGM", "PPM"}[p.kind]
	if p.highest != math.MaxUint8 && p.highest != math.MaxUint16 {
		h.Notef("the samples keep their values, 0 to %d", p.highest)
		h.Meta.Bits = bits.Len(uint(p.highest))
	}
	return h
}

// decode reads the forms that allow no random access. In PBM, 1 is black.
func (p picture) decode(s *scanner, h format.Header) (*format.Reader, error) {
	values := make([]uint16, grid.Count(h.Shape))
	var packed byte
	for i := range values {
		var v int
		var err error
		switch x := i % p.width; {
		case p.kind != bitmap:
			v, err = s.number(math.MaxInt)
		case p.plain:
			v, err = s.number(1)
			v ^= 1
		default:
			if x%8 == 0 {
				packed, err = s.ReadByte()
			}
			v = int(^packed >> (7 - x%8) & 1)
		}
		if err != nil {
			return nil, err
		}
		if v > p.highest {
			return nil, format.Invalidf("sample %d is above the header's maximum, %d", i, p.highest)
		}
		values[i] = uint16(v)
	}
	m := photo.New(h)
	sample.Store(m.Data, h.Type, values...)
	return m.Reader(), nil
}
