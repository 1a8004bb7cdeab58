package fits

import (
	"errors"
	"math/bits"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// rice holds the parameters of Rice coding (FITS 4.0, section 10.4.1).
type rice struct {
	block int // pixels that share a code length
	width int // bytes a pixel
}

func riceOf(c Cards) (rice, error) {
	r := rice{block: int(parameter(c, "BLOCKSIZE", 32)), width: int(parameter(c, "BYTEPIX", 4))}
	if r.block < 1 || r.block > 256 || r.width != 1 && r.width != 2 && r.width != 4 {
		return r, format.Unsupportedf("Rice coding with BLOCKSIZE %d and BYTEPIX %d", r.block, r.width)
	}
	return r, nil
}

// decode returns n integers in the machine's byte order.
func (r rice) decode(coded []byte, n int) ([]byte, error) {
	data := make([]byte, n*r.width)
	in := bitReader{rest: coded}
	switch r.width {
	case 1:
		decodeRice(data, &in, r.block, 8, 3, 6)
	case 2:
		decodeRice(sample.View[uint16](data), &in, r.block, 16, 4, 14)
	default:
		decodeRice(sample.View[uint32](data), &in, r.block, 32, 5, 25)
	}
	if in.overrun {
		return nil, errors.New("the Rice code ends too soon")
	}
	return data, nil
}

// decodeRice reads the first pixel and then blocks of differences. A block opens
// with codeBits bits that give the number of low bits that are stored plainly,
// plus one; 0 means no differences, and verbatim that all bits are.
func decodeRice[T uint8 | uint16 | uint32](dst []T, in *bitReader, block, width, codeBits, verbatim int) {
	last := T(in.read(width))
	for start := 0; start < len(dst) && !in.overrun; start += block {
		low := int(in.read(codeBits)) - 1
		for i := start; i < min(start+block, len(dst)); i++ {
			var folded uint32 // 0, -1, 1, -2, ... as 0, 1, 2, 3, ...
			switch {
			case low == verbatim:
				folded = in.read(width)
			case low >= 0:
				folded = in.zeros() << low
				folded |= in.read(low)
			}
			last += T(folded>>1 ^ -(folded & 1))
			dst[i] = last
		}
	}
}

// bitReader reads bits from the highest down.
type bitReader struct {
	rest    []byte
	buffer  uint64 // the next bits, at its top
	held    int
	overrun bool
}

func (b *bitReader) refill() {
	for b.held <= 56 && len(b.rest) > 0 {
		b.buffer |= uint64(b.rest[0]) << (56 - b.held)
		b.rest, b.held = b.rest[1:], b.held+8
	}
}

func (b *bitReader) read(n int) uint32 {
	if b.held < n {
		if b.refill(); b.held < n {
			b.overrun = true
			return 0
		}
	}
	v := uint32(b.buffer >> (64 - n))
	b.buffer, b.held = b.buffer<<n, b.held-n
	return v
}

// zeros counts the zeros before the next one, and skips both.
func (b *bitReader) zeros() (count uint32) {
	for b.buffer == 0 {
		count, b.held = count+uint32(b.held), 0
		if b.refill(); b.held == 0 {
			b.overrun = true
			return 0
		}
	}
	n := bits.LeadingZeros64(b.buffer)
	b.buffer, b.held = b.buffer<<(n+1), b.held-n-1
	return count + uint32(n)
}
