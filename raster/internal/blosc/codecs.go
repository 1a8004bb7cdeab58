package blosc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// codecs decode a stream into exactly len(dst) bytes, by the number that the header gives them.
var codecs = []func(dst, src []byte) error{decodeBloscLZ, DecodeLZ4, decodeSnappy, DecodeZlib, DecodeZstd}

var errLength = errors.New("the data decompress to the wrong length")

func decodeStream(codec byte, dst, src []byte) error {
	if int(codec) >= len(codecs) {
		return fmt.Errorf("the Blosc codec %d: %w", codec, errors.ErrUnsupported)
	}
	return codecs[codec](dst, src)
}

// DecodeLZ4 fills dst from one LZ4 block.
func DecodeLZ4(dst, src []byte) error {
	n, err := lz4.UncompressBlock(src, dst)
	if err == nil && n != len(dst) {
		return errLength
	}
	return err
}

func decodeSnappy(dst, src []byte) error {
	if n, err := s2.DecodedLen(src); err != nil || n != len(dst) {
		return errLength
	}
	_, err := s2.Decode(dst, src)
	return err
}

// DecodeZlib fills dst from a zlib stream.
func DecodeZlib(dst, src []byte) error {
	r, err := zlib.NewReader(bytes.NewReader(src))
	if err != nil {
		return err
	}
	return Drain(dst, r)
}

// Drain fills dst from a decompressor and reads on to its end, where it checks its checksum.
func Drain(dst []byte, r io.Reader) error {
	if _, err := io.ReadFull(r, dst); err != nil {
		return fmt.Errorf("%w: %w", errLength, err)
	}
	extra, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	if extra > 0 {
		return errLength
	}
	return err
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true))
})

// DecodeZstd fills dst from Zstandard frames.
func DecodeZstd(dst, src []byte) error {
	decoder, err := zstdDecoder()
	if err != nil {
		return err
	}
	out, err := decoder.DecodeAll(src, dst[:0:len(dst)])
	if err != nil {
		return err
	}
	if len(out) != len(dst) {
		return errLength
	}
	copy(dst, out)
	return nil
}

// decodeBloscLZ expands Blosc's own codec. A control byte below 32 counts literals; otherwise its
// top three bits start the length of a match and the other five its distance.
func decodeBloscLZ(dst, src []byte) error {
	const farthestNear = 31<<8 + 255
	in, out := 0, 0
	next := func() int {
		if in++; in > len(src) {
			return 0
		}
		return int(src[in-1])
	}
	for control := next() & 31; in <= len(src); control = next() {
		if control < 32 {
			n := control + 1
			if in+n > len(src) || out+n > len(dst) {
				return errCorrupt
			}
			copy(dst[out:], src[in:in+n])
			in, out = in+n, out+n
			continue
		}
		n := control>>5 + 2
		for more := control>>5 == 7; more; {
			extra := next()
			n, more = n+extra, extra == 255
		}
		distance := (control&31)<<8 + next()
		if distance == farthestNear {
			distance += next() << 8
			distance += next()
		}
		if in > len(src) || distance >= out || out+n > len(dst) {
			return errCorrupt
		}
		for end := out + n; out < end; out++ {
			dst[out] = dst[out-distance-1]
		}
	}
	if out != len(dst) {
		return errLength
	}
	return nil
}
