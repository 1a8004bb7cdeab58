// Package blosc decodes the frames of Blosc 1, the default compressor of most Zarr writers.
//
// A frame is a header, a table of offsets and the blocks. Each block was shuffled, cut into one
// stream for each byte of an element (or left whole), and each stream compressed alone.
package blosc

import (
	"encoding/binary"
	"errors"
	"fmt"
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
	unshuffle := h.unshuffler(len(dst))
	if unshuffle == nil {
		return h.decodeStreams(dst, src)
	}
	if err := h.decodeStreams(scratch, src); err != nil {
		return err
	}
	whole := len(dst) - len(dst)%h.typeSize
	unshuffle(dst[:whole], scratch[:whole], h.typeSize)
	copy(dst[whole:], scratch[whole:])
	return nil
}

// unshuffler returns what undoes the shuffle of a block of n bytes, or nil if it had none.
func (h header) unshuffler(n int) func(dst, src []byte, typeSize int) {
	switch {
	case h.flags&byteShuffled != 0 && h.typeSize > 1:
		return UnshuffleBytes
	case h.flags&bitShuffled != 0 && n/h.typeSize%8 == 0:
		return unshuffleBits
	}
	return nil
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
