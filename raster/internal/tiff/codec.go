package tiff

import (
	"bufio"
	"bytes"
	oldlzw "compress/lzw"
	"image"
	"io"
	"math/bits"
	"slices"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/ccitt"
	"golang.org/x/image/tiff/lzw"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/jpeg"
	"github.com/gpufista/gpufista/raster/internal/photo"
)

// The values of tagCompression that need more than their entry in codecs.
const (
	uncompressed = 1
	faxGroup3    = 3
	faxGroup4    = 4
	jpegCoded    = 7
	deflate      = 8
	zStandard    = 50000
)

// codec is a compression scheme.
type codec struct {
	name    string
	ratio   int64 // the most that one byte can expand to
	checked bool  // the stream ends in a checksum
	open    func(d *decoder, p *page, rows int) (io.Reader, error)
}

var codecs = map[int]codec{
	uncompressed: {"uncompressed", 1, false, func(d *decoder, _ *page, _ int) (io.Reader, error) { return d.input, nil }},
	faxGroup3:    {"CCITT Group 3", 1 << 13, false, (*decoder).openFax},
	faxGroup4:    {"CCITT Group 4", 1 << 16, false, (*decoder).openFax},
	5:            {"LZW", 4096, false, (*decoder).openLZW},
	jpegCoded:    {"JPEG", 2048, false, (*decoder).openJPEG},
	deflate:      {"Deflate", format.DeflateRatio, true, (*decoder).openDeflate},
	32946:        {"Deflate", format.DeflateRatio, true, (*decoder).openDeflate},
	32773:        {"PackBits", 64, false, (*decoder).openPackBits},
	34926:        {"zstd", 1 << 15, true, (*decoder).openZstd},
	zStandard:    {"zstd", 1 << 15, true, (*decoder).openZstd},
}

var unsupportedCodecs = map[int]string{
	2: "CCITT modified Huffman", 6: "old-style JPEG", 9: "JBIG", 10: "JBIG", 32766: "NeXT", 32809: "ThunderScan",
	32909: "PixarLog", 33003: "JPEG 2000", 33004: "JPEG 2000", 33005: "JPEG 2000", 34661: "JBIG", 34676: "SGILog",
	34677: "SGILog", 34712: "JPEG 2000", 34713: "Nikon NEF", 34887: "LERC", 34892: "lossy DNG JPEG", 34925: "LZMA",
	34927: "WebP", 34933: "PNG", 22610: "JPEG XR", 34934: "JPEG XR", 50001: "WebP", 50002: "JPEG XL", 52546: "JPEG XL",
	65000: "EER", 65001: "EER", 65002: "EER",
}

func (p *page) checkCodec(d directory) error {
	_, known := codecs[p.compression]
	fax := p.compression == faxGroup3 || p.compression == faxGroup4
	switch {
	case !known && unsupportedCodecs[p.compression] != "":
		return format.Unsupportedf("TIFF compression %d (%s)", p.compression, unsupportedCodecs[p.compression])
	case !known:
		return format.Unsupportedf("TIFF compression %d", p.compression)
	case fax && (p.bits != 1 || p.samples != 1):
		return format.Invalidf("fax compression of more than one bit a pixel")
	case p.compression == faxGroup3 && d.integer(tagT4Options, 0) != 0:
		return format.Unsupportedf("TIFF compression 3 (CCITT Group 3) with two-dimensional coding or fill bits")
	case p.compression == jpegCoded && (p.bits != 8 || p.dims()[3] != 1 && p.dims()[3] != 3):
		return format.Unsupportedf("JPEG compression of %d samples of %d bits", p.samples, p.bits)
	}
	return nil
}

// decoder holds what decoding a chunk needs, for reuse on the next.
type decoder struct {
	input       *bufio.Reader
	deflate     io.ReadCloser
	zstd        *zstd.Decoder
	packed, row []byte
	samples     []byte
}

// open returns the decompressed bytes of a chunk of that many rows.
func (d *decoder) open(p *page, stored io.Reader, rows int) (io.Reader, error) {
	if p.lowBitFirst && p.compression != jpegCoded {
		stored = reversedBits{stored}
	}
	if d.input == nil {
		d.input = bufio.NewReaderSize(nil, 1<<16)
	}
	d.input.Reset(stored)
	return codecs[p.compression].open(d, p, rows)
}

func (d *decoder) openDeflate(*page, int) (io.Reader, error) {
	if reusable, ok := d.deflate.(zlib.Resetter); ok {
		return d.deflate, reusable.Reset(d.input, nil)
	}
	r, err := zlib.NewReader(d.input)
	if err == nil {
		d.deflate = r
	}
	return r, err
}

func (d *decoder) openZstd(*page, int) (_ io.Reader, err error) {
	if d.zstd == nil {
		// One thread starts no goroutine, so the decoder needs no Close.
		if d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(1<<27)); err != nil {
			return nil, err
		}
	}
	return d.zstd, d.zstd.Reset(d.input)
}

func (d *decoder) openLZW(*page, int) (io.Reader, error) {
	// Before TIFF 6 the codes were packed from the low bit; the first, Clear, tells.
	if start, _ := d.input.Peek(2); len(start) == 2 && start[0] == 0 && start[1]&1 == 1 {
		return oldlzw.NewReader(d.input, oldlzw.LSB, 8), nil
	}
	return lzw.NewReader(d.input, lzw.MSB, 8), nil
}

func (d *decoder) openFax(p *page, rows int) (io.Reader, error) {
	group := ccitt.Group4
	if p.compression == faxGroup3 {
		group = ccitt.Group3
	}
	return ccitt.NewReader(d.input, ccitt.MSB, group, p.chunkWidth, rows, &ccitt.Options{Invert: true}), nil
}

func (d *decoder) openJPEG(p *page, rows int) (io.Reader, error) {
	stream, err := io.ReadAll(d.input)
	if err != nil {
		return nil, err
	}
	if n := len(p.jpegTables); n > 4 && len(stream) > 2 { // Join them without the end and start marks.
		stream = slices.Concat(p.jpegTables[:n-2], stream[2:])
	}
	img, err := jpeg.Decode(stream)
	if err != nil {
		return nil, err
	}
	samples := p.dims()[3]
	var m *photo.Picture
	if coded, ok := img.(*image.YCbCr); ok && p.photometric != yCbCr { // The components were not transformed.
		m = photo.FromPixels(coded.Rect, 3, func(x, y int) [4]uint8 {
			c := coded.YCbCrAt(x, y)
			return [4]uint8{c.Y, c.Cb, c.Cr}
		})
	} else {
		m = photo.FromImage(img, 3)
	}
	if m.Shape[0] < rows || m.Shape[1] != p.chunkWidth || m.Length('S') != samples {
		return nil, format.Invalidf("a JPEG of shape %v where %d x %d pixels belong", m.Shape, rows, p.chunkWidth)
	}
	return bytes.NewReader(m.Data), nil
}

func (d *decoder) openPackBits(*page, int) (io.Reader, error) { return &packBits{input: d.input}, nil }

// packBits decodes runs and literal stretches of up to 128 bytes.
type packBits struct {
	input   *bufio.Reader
	buffer  [128]byte
	pending []byte
}

func (r *packBits) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		if len(r.pending) == 0 {
			err = r.next()
		}
		copied := copy(p[n:], r.pending)
		r.pending, n = r.pending[copied:], n+copied
	}
	return n, err
}

func (r *packBits) next() error {
	code, err := r.input.ReadByte()
	if err != nil || code == 128 {
		return err
	}
	if code < 128 {
		n, err := io.ReadFull(r.input, r.buffer[:int(code)+1])
		r.pending = r.buffer[:n]
		return err
	}
	value, err := r.input.ReadByte()
	if err != nil {
		return err
	}
	r.pending = r.buffer[:257-int(code)]
	for i := range r.pending {
		r.pending[i] = value
	}
	return nil
}

// reversedBits reads bytes whose first bit is the lowest.
type reversedBits struct{ io.Reader }

func (r reversedBits) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, b := range p[:n] {
		p[i] = bits.Reverse8(b)
	}
	return n, err
}
