package zarr

import (
	"bytes"
	"compress/bzip2"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"github.com/gpufista/gpufista/raster/internal/blosc"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// stage undoes one codec.
type stage struct {
	name string
	// decode is told the size of the chunk's samples.
	decode func(src []byte, size int) ([]byte, error)
}

var decompressors = map[string]func(dst, src []byte) error{
	"blosc": blosc.Decode,
	"zlib":  blosc.DecodeZlib,
	"zstd":  blosc.DecodeZstd,
	"gzip": func(dst, src []byte) error {
		r, err := gzip.NewReader(bytes.NewReader(src))
		if err != nil {
			return err
		}
		return blosc.Drain(dst, r)
	},
	"bz2": func(dst, src []byte) error { return blosc.Drain(dst, bzip2.NewReader(bytes.NewReader(src))) },
	// The block follows four bytes that give its size.
	"lz4": func(dst, src []byte) error { return blosc.DecodeLZ4(dst, src[min(4, len(src)):]) },
}

// addStage takes the codecs in the order in which the writer applied them.
func (a *array) addStage(name string, elementSize int) error {
	s := stage{name: name}
	decompress, compresses := decompressors[name]
	switch {
	case name == "crc32c":
		s.decode = stripChecksum
	case !compresses && name != "shuffle":
		return format.Unsupportedf("the Zarr codec %.40q", name)
	case len(a.stages) > 0 && a.stages[0].name != "shuffle":
		return format.Unsupportedf("the Zarr codec %q after %q", name, a.stages[0].name)
	case compresses:
		s.decode = func(src []byte, size int) ([]byte, error) {
			// No codec does better than this, so a few bytes cannot claim gigabytes.
			const bestRatio = 1 << 21
			if size/bestRatio > len(src) {
				return nil, fmt.Errorf("%d bytes cannot hold %d", len(src), size)
			}
			dst := make([]byte, size)
			return dst, decompress(dst, src)
		}
	default:
		s.decode = func(src []byte, _ int) ([]byte, error) {
			dst := make([]byte, len(src))
			sample.Unshuffle(dst, src, max(1, min(elementSize, len(src))))
			return dst, nil
		}
	}
	a.stages = slices.Insert(a.stages, 0, s)
	return nil
}

func stripChecksum(src []byte, _ int) ([]byte, error) {
	n := len(src) - 4
	if n < 0 || crc32.Checksum(src[:n], crc32.MakeTable(crc32.Castagnoli)) != binary.LittleEndian.Uint32(src[n:]) {
		return nil, format.Invalidf("the checksum is wrong")
	}
	return src[:n], nil
}

// decode turns a stored chunk into row-major samples in the machine's order.
func (a *array) decode(data []byte) ([]byte, error) {
	size := grid.Count(a.chunk) * a.Width()
	for _, s := range a.stages {
		var err error
		switch data, err = s.decode(data, size); {
		case format.Classified(err):
			return nil, err
		case err != nil:
			return nil, format.Invalidf("%s: %w", s.name, err)
		}
	}
	if len(data) != size {
		return nil, format.Invalidf("it has %d bytes, not %d", len(data), size)
	}
	sample.Reorder(data, a.Width(), a.BigEndian)
	if halves := data; a.Half {
		data = make([]byte, 2*size)
		sample.WidenHalves(data, halves)
	}
	if a.order == nil {
		return data, nil
	}
	rowMajor := make([]byte, len(data))
	grid.Transpose(rowMajor, data, grid.Permute(a.chunk, a.order), grid.Inverse(a.order), a.Type.Size())
	return rowMajor, nil
}

// compressor is a codec that we write. All use their fastest level: restored samples have noisy
// low bits, on which the others gain little.
type compressor struct {
	codec    *codec2
	compress func([]byte) ([]byte, error)
}

var compressors = map[string]compressor{
	"none":    {nil, func(b []byte) ([]byte, error) { return b, nil }},
	"zstd":    {&codec2{ID: "zstd", Level: 1}, compressZstd},
	"deflate": {&codec2{ID: "zlib", Level: 1}, compressWith(zlib.NewWriterLevel)},
	"zlib":    {&codec2{ID: "zlib", Level: 1}, compressWith(zlib.NewWriterLevel)},
	"gzip":    {&codec2{ID: "gzip", Level: 1}, compressWith(gzip.NewWriterLevel)},
}

func compressWith[W io.WriteCloser](newWriter func(io.Writer, int) (W, error)) func([]byte) ([]byte, error) {
	return func(data []byte) ([]byte, error) {
		var out bytes.Buffer
		w, err := newWriter(&out, zlib.BestSpeed)
		if err != nil {
			return nil, err
		}
		_, err = w.Write(data)
		err = errors.Join(err, w.Close())
		return out.Bytes(), err
	}
}

// A single segment records its size in the frame, without which numcodecs cannot decode it.
var zstdEncoder = sync.OnceValues(func() (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithSingleSegment(true))
})

func compressZstd(data []byte) ([]byte, error) {
	encoder, err := zstdEncoder()
	if err != nil {
		return nil, err
	}
	return encoder.EncodeAll(data, nil), nil
}
