package raster_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
)

// The TIFF tags that tests set.
const (
	tagWidth, tagHeight, tagBits, tagCompression, tagPhotometric = 256, 257, 258, 259, 262
	tagFillOrder, tagDescription, tagOffsets, tagSamples         = 266, 270, 273, 277
	tagRows, tagCounts, tagPredictor, tagColourMap               = 278, 279, 317, 320
	tagTileWidth, tagTileHeight, tagExtra, tagSampleFormat       = 322, 323, 338, 339
	tagSubfileType, tagPlanar, tagLSM                            = 254, 284, 34412
)

// tags are the values of a page: a string, an int or several.
type tags map[uint16]any

func (t tags) with(more tags) tags {
	all := maps.Clone(t)
	maps.Copy(all, more)
	return all
}

// greyPage describes an 8-bit page of one strip, at that offset in the data.
func greyPage(height, width, offset int) tags {
	return tags{tagWidth: width, tagHeight: height, tagBits: 8, tagOffsets: 8 + offset, tagCounts: height * width}
}

// buildTIFF makes a little-endian TIFF by hand, with data from offset 8 on.
func buildTIFF(data []byte, pages ...tags) []byte {
	le := binary.LittleEndian
	file, link := append([]byte("II*\x00\x00\x00\x00\x00"), data...), 4
	for _, page := range pages {
		directory := le.AppendUint16(nil, uint16(len(page)))
		for _, id := range slices.Sorted(maps.Keys(page)) {
			kind, count, value := encodeTag(page[id])
			directory = le.AppendUint32(le.AppendUint16(le.AppendUint16(directory, id), kind), uint32(count))
			if len(value) > 4 {
				file, value = append(file, value...), le.AppendUint32(nil, uint32(len(file)))
			}
			directory = append(directory, append(value, 0, 0, 0)[:4]...)
		}
		le.PutUint32(file[link:], uint32(len(file)))
		file = append(append(file, directory...), 0, 0, 0, 0)
		link = len(file) - 4
	}
	return file
}

func encodeTag(value any) (kind uint16, count int, data []byte) {
	switch v := value.(type) {
	case string:
		return 2, len(v) + 1, []byte(v + "\x00")
	case int:
		return encodeTag([]int{v})
	case []int:
		for _, n := range v {
			data = binary.LittleEndian.AppendUint32(data, uint32(n))
		}
		return 4, len(v), data
	}
	panic(value)
}

func omeXML(pixels, content string) string {
	return `<?xml version="1.0"?><OME UUID="urn:uuid:1"><Image ID="Image:0"><Pixels SizeX="2" SizeY="1" Type="uint8" ` +
		pixels + ">" + content + "</Pixels></Image></OME>"
}

// buildHDU makes a FITS header of KEY=VALUE words, followed by data.
func buildHDU(words string, data []byte) []byte {
	var text string
	for word := range strings.FieldsSeq(words) {
		key, value, _ := strings.Cut(word, "=")
		text += fmt.Sprintf("%-8s= %-70s", key, value)
	}
	text += "END"
	return append([]byte(text+strings.Repeat(" ", 2880-len(text)%2880)), data...)
}

// buildTiled makes a compressed image of one tile. The words come first, so they override.
func buildTiled(words string, tile []byte) []byte {
	row := binary.BigEndian.AppendUint64(nil, uint64(len(tile))<<32)
	return slices.Concat(buildHDU("SIMPLE=T BITPIX=8 NAXIS=0", nil), buildHDU(fmt.Sprintf(
		"XTENSION='BINTABLE' %s BITPIX=8 NAXIS=2 NAXIS1=8 NAXIS2=1 PCOUNT=%d GCOUNT=1 TFIELDS=1 TTYPE1='COMPRESSED_DATA' "+
			"TFORM1='1PB' ZIMAGE=T ZCMPTYPE='RICE_1' ZBITPIX=32 ZNAXIS=2 ZNAXIS1=3 ZNAXIS2=1", words, len(tile)),
		append(row, tile...)))
}

// riceTile codes 5, 6, 4: the first value, the code for one low bit, and the differences 0, 1 and -2.
var riceTile = []byte{0, 0, 0, 5, 0b00010_10_0, 0b10_011_000}

func buildNPY(dictionary string, data []byte) []byte {
	return slices.Concat([]byte("\x93NUMPY\x01\x00"), []byte{byte(len(dictionary)), 0}, []byte(dictionary), data)
}

func deflated(data []byte) []byte { return packed(zlib.NewWriter, data) }
func gzipped(data []byte) []byte  { return packed(gzip.NewWriter, data) }

func packed[W io.WriteCloser](newWriter func(io.Writer) W, data []byte) []byte {
	var b bytes.Buffer
	w := newWriter(&b)
	_, _ = w.Write(data)
	_ = w.Close()
	return b.Bytes()
}
