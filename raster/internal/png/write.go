package png

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/klauspost/compress/zlib"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/photo"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// encode writes a PNG. The standard encoder has no grey with alpha, drops an
// opaque alpha channel and takes no text or profile.
func encode(w io.Writer, p *photo.Picture, o format.Options) error {
	h, data := p.Header, p.Data
	height, width, samples, _ := photo.Size(h)
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(width)), uint32(height))
	header = append(header, byte(8*h.Type.Size()), []byte{grey, greyAlpha, rgb, rgbAlpha}[samples-1], 0, 0, 0)
	head := appendChunk([]byte(magic), "IHDR", header)
	if profile := photo.Profile(h); profile != nil {
		packed := bytes.NewBufferString("ICC profile\x00\x00")
		z := zlib.NewWriter(packed)
		_, _ = z.Write(profile) // A buffer does not fail.
		_ = z.Close()
		head = appendChunk(head, "iCCP", packed.Bytes())
	} else if h.Meta.Light == format.SRGB || h.Meta.Light == format.Photographed {
		head = appendChunk(head, "sRGB", []byte{0})
	} else if h.Meta.Light == format.Linear {
		head = appendChunk(head, "gAMA", linearGamma)
	}
	if dpi := h.PrintResolution(); min(dpi[0], dpi[1]) >= format.Inch && max(dpi[0], dpi[1]) < format.Inch*math.MaxInt32 {
		perMetre := binary.BigEndian.AppendUint32(nil, uint32(math.Round(dpi[1]/format.Inch)))
		head = appendChunk(head, "pHYs", append(binary.BigEndian.AppendUint32(perMetre, uint32(math.Round(dpi[0]/format.Inch))), 1))
	}
	head = appendText(head, "Software", o.Software)
	head = appendText(head, historyKey, strings.Join(format.History(h, o), "\n"))
	if _, err := w.Write(head); err != nil {
		return err
	}
	if h.Meta.Premultiplied && h.Alpha {
		if h.Type == sample.Uint8 {
			unpremultiply(data, samples)
		} else {
			unpremultiply(sample.View[uint16](data), samples)
		}
	}
	if err := writeRows(w, data, len(data)/height, samples, h.Type.Size()); err != nil {
		return err
	}
	_, err := w.Write(appendChunk(nil, "IEND", nil))
	return err
}

// unpremultiply divides premultiplied colours by their alpha, as PNG requires.
func unpremultiply[T uint8 | uint16](data []T, samples int) {
	full := uint64(^T(0))
	for pixel := range slices.Chunk(data, samples) {
		if alpha := uint64(pixel[samples-1]); alpha > 0 {
			for c, v := range pixel[:samples-1] {
				pixel[c] = T(min((uint64(v)*full+alpha/2)/alpha, full))
			}
		}
	}
}

func appendChunk(b []byte, kind string, body []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(len(body)))
	start := len(b)
	b = append(append(b, kind...), body...)
	return binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b[start:]))
}

// textPrefix starts an uncompressed iTXt chunk in no particular language.
func textPrefix(key string) string { return key + "\x00\x00\x00\x00\x00" }

func appendText(b []byte, key, text string) []byte {
	if text == "" {
		return b
	}
	return appendChunk(b, "iTXt", []byte(textPrefix(key)+text))
}

// dataChunks turns each write into an IDAT chunk.
type dataChunks struct{ io.Writer }

func (d dataChunks) Write(p []byte) (int, error) {
	if _, err := d.Writer.Write(appendChunk(nil, "IDAT", p)); err != nil {
		return 0, err
	}
	return len(p), nil
}

// writeRows compresses the rows under the Paeth filter, which suits photographs.
func writeRows(w io.Writer, data []byte, rowBytes, samples, sampleBytes int) error {
	const paethFilter = 4
	buffered := bufio.NewWriterSize(dataChunks{w}, 1<<18)
	z := zlib.NewWriter(buffered)
	pixel := samples * sampleBytes
	// Both rows start with one pixel of zeros, the neighbour of the first.
	above, row := make([]byte, pixel+rowBytes), make([]byte, pixel+rowBytes)
	filtered := make([]byte, 1+rowBytes)
	filtered[0] = paethFilter
	for ; len(data) > 0; data = data[rowBytes:] {
		copy(row[pixel:], data)
		sample.Reorder(row[pixel:], sampleBytes, true)
		for i := range rowBytes {
			filtered[1+i] = row[pixel+i] - paeth(int(row[i]), int(above[pixel+i]), int(above[i]))
		}
		if _, err := z.Write(filtered); err != nil {
			return err
		}
		above, row = row, above
	}
	if err := z.Close(); err != nil {
		return err
	}
	return buffered.Flush()
}

// paeth returns the neighbour nearest to left + above - corner.
func paeth(left, above, corner int) byte {
	abs := func(v int) int { return max(v, -v) }
	toLeft, toAbove, toCorner := abs(above-corner), abs(left-corner), abs(left+above-2*corner)
	switch {
	case toLeft <= toAbove && toLeft <= toCorner:
		return byte(left)
	case toAbove <= toCorner:
		return byte(above)
	}
	return byte(corner)
}
