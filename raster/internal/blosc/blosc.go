// Package blosc decodes the frames of Blosc 1, the default compressor of most Zarr writers.
//
// A frame is a header, a table of offsets and the blocks. Each block was shuffled, cut into one
// stream for each byte of an element (or left whole), and each stream compressed alone.
package blosc

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/raster/internal/sample"
)

const headerSize = 16

// The bits of the header's flags. The top three name the codec.
const (
	byteShuffled = 1 << 0
	stored       = 1 << 1
	bitShuffled  = 1 << 2
	unsplit      = 1 << 4
)

var errCorrupt = errors.New("corrupt Blosc frame")

type header struct {
	flags               byte
	typeSize, blockSize int
}

// Decode fills dst from a frame, which must hold exactly that many bytes.
func Decode(dst, frame []byte) error {
	h, err := readHeader(frame, len(dst))
	if err != nil || len(dst) == 0 {
		return err
	}
	if h.flags&stored != 0 {
		if copy(dst, frame[headerSize:]) < len(dst) {
			return errCorrupt
		}
		return nil
	}
	blocks := (len(dst) + h.blockSize - 1) / h.blockSize
	if blocks > (len(frame)-headerSize)/4 {
		return errCorrupt
	}
	scratch := make([]byte, min(h.blockSize, len(dst)))
	for i := range blocks {
		start := uint64(binary.LittleEndian.Uint32(frame[headerSize+4*i:]))
		if start > uint64(len(frame)) {
			return errCorrupt
		}
		block := dst[i*h.blockSize : min((i+1)*h.blockSize, len(dst))]
		if err := h.decodeBlock(block, frame[start:], scratch[:len(block)]); err != nil {
			return err
		}
	}
	return nil
}

func readHeader(frame []byte, want int) (header, error) {
	if len(frame) < headerSize {
		return header{}, errors.New("cut-off Blosc frame")
	}
	if frame[0] > 2 {
		return header{}, fmt.Errorf("the Blosc format version %d: %w", frame[0], errors.ErrUnsupported)
	}
	field := func(at int) int { return int(int32(binary.LittleEndian.Uint32(frame[at:]))) }
	h := header{flags: frame[2], typeSize: int(frame[3]), blockSize: field(8)}
	switch {
	case field(4) != want:
		return h, fmt.Errorf("the Blosc frame holds %d bytes, not %d", field(4), want)
	case field(12) > len(frame):
		return h, fmt.Errorf("cut-off Blosc frame: %d of %d bytes", len(frame), field(12))
	case h.typeSize == 0 || h.blockSize <= 0:
		return h, errCorrupt
	}
	return h, nil
}

func (h header) decodeBlock(dst, src, scratch []byte) error {
	var unshuffle func(dst, src []byte, typeSize int)
	switch {
	case h.flags&byteShuffled != 0 && h.typeSize > 1:
		unshuffle = sample.Unshuffle
	case h.flags&bitShuffled != 0 && len(dst)/h.typeSize%8 == 0:
		unshuffle = unshuffleBits
	default:
		return h.decodeStreams(dst, src)
	}
	err := h.decodeStreams(scratch, src)
	unshuffle(dst, scratch, h.typeSize)
	return err
}

func (h header) decodeStreams(dst, src []byte) error {
	streams := 1
	if h.flags&unsplit == 0 && h.typeSize <= 16 && len(dst) == h.blockSize && len(dst)/h.typeSize >= 128 {
		streams = h.typeSize
	}
	if len(dst)%streams != 0 {
		return errCorrupt
	}
	size := len(dst) / streams
	for ; len(dst) > 0; dst = dst[size:] {
		if len(src) < 4 {
			return errCorrupt
		}
		packed := uint64(binary.LittleEndian.Uint32(src))
		if src = src[4:]; packed > uint64(len(src)) {
			return errCorrupt
		}
		if packed == uint64(size) {
			copy(dst, src[:size])
		} else if err := decodeStream(h.flags>>5, dst[:size], src[:packed]); err != nil {
			return err
		}
		src = src[packed:]
	}
	return nil
}

// unshuffleBits is sample.Unshuffle for planes of bits. The elements come in eights.
func unshuffleBits(dst, src []byte, typeSize int) {
	plane := len(dst) / typeSize / 8
	for j := range typeSize {
		planes := src[8*j*plane:]
		for i := range plane {
			var square uint64
			for bit := range 8 {
				square |= uint64(planes[bit*plane+i]) << (8 * bit)
			}
			square = transposeBits(square)
			for k := range 8 {
				dst[(8*i+k)*typeSize+j] = byte(square >> (8 * k))
			}
		}
	}
	whole := 8 * plane * typeSize
	copy(dst[whole:], src[whole:])
}

// transposeBits mirrors an 8x8 matrix of bits by swapping blocks of side one, two and four.
func transposeBits(x uint64) uint64 {
	swap := func(x, mask uint64, shift int) uint64 {
		t := (x ^ x>>shift) & mask
		return x ^ t ^ t<<shift
	}
	x = swap(x, 0x00aa00aa00aa00aa, 7)
	x = swap(x, 0x0000cccc0000cccc, 14)
	return swap(x, 0x00000000f0f0f0f0, 28)
}
