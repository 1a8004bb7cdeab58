package raster_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

// variant is a valid file that the Python peers do not write, and what it holds.
type variant struct {
	file       []byte
	want, note string
	facts      []string // parts of the spacing and the metadata
}

var sixPlanes = []byte{0, 1, 10, 11, 20, 21, 30, 31, 40, 41, 50, 51}

func omeStack(pages int, pixels, content string) []byte {
	all := []tags{greyPage(1, 2, 0).with(tags{tagDescription: omeXML(pixels, content)})}
	for i := 1; i < pages; i++ {
		all = append(all, greyPage(1, 2, 2*i))
	}
	return buildTIFF(sixPlanes, all...)
}

func onePage(data []byte, height, width int, more tags) []byte {
	return buildTIFF(data, greyPage(height, width, 0).with(tags{tagCounts: len(data)}).with(more))
}

// twoChannels describes a page of two planes of sixPlanes, from that offset on.
func twoChannels(offset int) tags {
	return greyPage(1, 2, 0).with(tags{
		tagSamples: 2, tagPlanar: 2, tagPhotometric: 2, tagOffsets: []int{8 + offset, 10 + offset}, tagCounts: []int{2, 2},
	})
}

var tiffVariants = map[string]variant{
	"12 bits, padded rows": {
		file: onePage([]byte{0xab, 0xc0, 0x12, 0x30}, 2, 1, tags{tagBits: 12}), want: "uint16 YX [2 1] [2748 291]",
	},
	"signed 4 bits": {file: onePage([]byte{0x7f, 0x80}, 1, 3, tags{tagBits: 4, tagSampleFormat: 2}), want: "int8 YX [1 3] [7 -1 -8]"},
	"24 bits with a predictor": {
		file: onePage([]byte{1, 0, 1, 0xff, 0xff, 0xff}, 1, 2, tags{tagBits: 24, tagPredictor: 2}), want: "uint32 YX [1 2] [65537 65536]",
	},
	"float24": {file: onePage([]byte{0, 0x80, 0xbf}, 1, 1, tags{tagBits: 24, tagSampleFormat: 3}), want: "float32 YX [1 1] [-1.5]"},
	"float16 with a predictor": {
		file: onePage([]byte{0x3c, 0x04, 0xc0, 0}, 1, 2, tags{tagBits: 16, tagSampleFormat: 3, tagPredictor: 3}),
		want: "float32 YX [1 2] [1 2]",
	},
	"low bit first": {file: onePage([]byte{0b011}, 1, 3, tags{tagBits: 1, tagFillOrder: 2}), want: "uint8 YX [1 3] [1 1 0]"},
	"PackBits": {
		file: onePage([]byte{0xfe, 7, 0x80, 1, 8, 9}, 1, 5, tags{tagCompression: 32773}), want: "uint8 YX [1 5] [7 7 7 8 9]",
	},
	"LZW":     {file: onePage([]byte{0x80, 0x01, 0xe0, 0x50, 0x10}, 1, 3, tags{tagCompression: 5}), want: "uint8 YX [1 3] [7 7 7]"},
	"old LZW": {file: onePage([]byte{0x00, 0x0f, 0x08, 0x0c, 0x08}, 1, 3, tags{tagCompression: 5}), want: "uint8 YX [1 3] [7 7 7]"},
	"min-is-white with alpha": {
		file: onePage([]byte{1, 2, 3, 4}, 1, 2, tags{tagPhotometric: 0, tagSamples: 2, tagExtra: 2}),
		want: "uint8 YXS [1 2 2] [254 2 252 4]", note: "inverted",
	},
	"ImageJ's inverting table": {
		file: onePage([]byte{1, 2}, 1, 2, tags{tagPhotometric: 0, tagDescription: "ImageJ=1.53\n"}),
		want: "uint8 YX [1 2] [1 2]", note: "stored values",
	},
	"tifffile's booleans": {
		file: onePage([]byte{0x40}, 1, 2, tags{tagBits: 1, tagPhotometric: 0, tagDescription: `{"shape": [1, 2]}`}),
		want: "uint8 YX [1 2] [0 1]", note: "stored values",
	},
	"tifffile's stack of three": {
		file: onePage(sixPlanes[:6], 1, 2, tags{
			tagSamples: 3, tagPlanar: 2, tagPhotometric: 2, tagOffsets: []int{8, 10, 12}, tagCounts: []int{2, 2, 2},
			tagDescription: `{"shape": [3, 1, 2]}`,
		}),
		want: "uint8 YXS [1 2 3] [0 10 20 1 11 21]", note: "count as slices",
	},
	"8-bit colour map": {
		file: onePage([]byte{0x40}, 1, 2, tags{tagBits: 1, tagPhotometric: 3, tagColourMap: []int{1, 2, 3, 4, 5, 6}}),
		want: "uint8 YXS [1 2 3] [1 3 5 2 4 6]",
	},
	"strips out of order": {
		file: onePage([]byte{3, 4, 1, 2}, 2, 2, tags{tagRows: 1, tagOffsets: []int{10, 8}, tagCounts: []int{2, 2}}),
		want: "uint8 YX [2 2] [1 2 3 4]",
	},
	"sparse tiles": {
		file: onePage([]byte{1, 2}, 1, 3, tags{tagTileWidth: 2, tagTileHeight: 1, tagOffsets: []int{0, 8}, tagCounts: []int{0, 2}}),
		want: "uint8 YX [1 3] [0 0 1]", note: "never written",
	},
	"ImageJ with the slices fastest": {
		file: onePage(sixPlanes, 1, 2, tags{tagDescription: "ImageJ=1.51\nimages=6\nchannels=2\nslices=3\norder=zct\n"}),
		want: "uint8 CZYX [2 3 1 2] [0 1 10 11 20 21 30 31 40 41 50 51]",
	},
	"ImageJ with planar channels": {
		file: onePage(sixPlanes, 1, 2, twoChannels(0).with(tags{tagDescription: "ImageJ=\nchannels=2\n"})),
		want: "uint8 CYX [2 1 2] [0 1 10 11]",
	},
	"ImageJ with calibrated values": {
		file: onePage([]byte{1, 2}, 1, 2, tags{tagDescription: "ImageJ=1.53\ncf=0\nc0=-128\nc1=1\n"}),
		want: "uint8 YX [1 2] [1 2]", note: "calibration",
	},
	"MetaMorph": {file: onePage(sixPlanes, 1, 2, tags{33629: []int{0, 0, 0}}), want: "uint8 ZYX [3 1 2] [0 1 10 11 20 21]"},
	"a stale shape": {
		file: onePage([]byte{1, 2}, 1, 2, tags{tagDescription: `{"shape": [9, 9]}`}), want: "uint8 YX [1 2] [1 2]", note: "ignored",
	},
	"OME with shuffled planes": {
		file: omeStack(4, `DimensionOrder="XYCZT" SizeZ="2" SizeC="2" SizeT="1"`,
			`<TiffData IFD="3"/><TiffData IFD="0" FirstC="1" PlaneCount="2"/><TiffData IFD="2" FirstC="1" FirstZ="1"/>`),
		want: "uint8 ZCYX [2 2 1 2] [30 31 0 1 10 11 20 21]",
	},
	"OME with a file for each channel": {
		file: omeStack(2, `DimensionOrder="XYZCT" SizeZ="2" SizeC="2" SizeT="1"`,
			`<TiffData IFD="0" PlaneCount="2"><UUID FileName="other.tif">urn:uuid:2</UUID></TiffData>`+
				`<TiffData IFD="0" FirstC="1" PlaneCount="2"><UUID FileName="renamed.tif">urn:uuid:1</UUID></TiffData>`),
		want: "uint8 ZYX [2 1 2] [0 1 10 11]", note: "2 of the image's 4 planes",
	},
	"damaged OME-XML": {file: omeStack(2, `"`, ""), want: "uint8 ZYX [2 1 2] [0 1 10 11]", note: "damaged"},
}

var fitsVariants = map[string]variant{
	"PLIO": { // The header, then: raise by 4, two highs, a zero.
		file: buildTiled("ZCMPTYPE='PLIO_1'", []byte{0, 0, 0, 7, 0xff, 0x9c, 0, 10, 0, 0, 0, 0, 0, 0, 0x20, 4, 0x40, 2, 0, 1}),
		want: "int32 YX [1 3] [5 5 0]",
	},
	"H-compress": { // A sum of 40 and a slope across of 4, in plain bit planes.
		file: buildTiled("ZCMPTYPE='HCOMPRESS_1' ZNAXIS1=2 ZNAXIS2=2 ZTILE2=2", slices.Concat(
			[]byte{0xdd, 0x99, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 40, 0, 3, 0}, []byte{8, 0, 0, 0, 0, 0, 0, 0})),
		want: "int32 YX [2 2] [9 11 9 11]",
	},
	"Rice": {file: buildTiled("", riceTile), want: "int32 YX [1 3] [5 6 4]"},
	"quantised, with a null": {
		file: buildTiled("ZBITPIX=-32 ZSCALE=0.5 ZZERO=1D1 ZBLANK=6", riceTile), want: "float32 YX [1 3] [12.5 NaN 12]",
	},
	"gzip tiles wider than their type": {
		file: buildTiled("ZCMPTYPE='GZIP_1' ZBITPIX=16 ZNAXIS1=1", gzipped([]byte{255, 255, 255, 254})), want: "int16 YX [1 1] [-2]",
	},
	"an offset that float32 would blur": {
		file: buildHDU("SIMPLE=T BITPIX=8 NAXIS=1 NAXIS1=1 BZERO=1E8", []byte{1}), want: "float64 X [1] [1.00000001e+08]",
	},
	"a cube three pixels wide": {
		file: buildHDU("SIMPLE=T BITPIX=8 NAXIS=3 NAXIS1=3 NAXIS2=4 NAXIS3=4 CTYPE1='RA---TAN'", make([]byte, 48)),
		want: "uint8 ZYX [4 4 3] " + fmt.Sprint(make([]int, 48)),
	},
	"a damaged later unit": {
		file: slices.Concat(buildHDU("SIMPLE=T BITPIX=8 NAXIS=1 NAXIS1=1", make([]byte, 2880)), []byte("XTENSION= ")),
		want: "uint8 X [1] [0]", note: "HDU 1",
	},
}

var npyVariants = map[string]variant{
	"from Python 2": {
		file: buildNPY(`{"shape":(2L,3L),"fortran_order":True,"descr":"|u1"}`, []byte{1, 2, 3, 4, 5, 6}),
		want: "uint8 YX [2 3] [1 3 5 2 4 6]",
	},
	"a scalar": {file: buildNPY(`{'descr': '>i2', 'fortran_order': False, 'shape': ()}`, []byte{1, 2}), want: "int16 X [1] [258]"},
	"gzip, then zeros": {
		file: append(gzipped(buildNPY(`{'descr': '|b1', 'fortran_order': False, 'shape': (2,)}`, []byte{1, 0})), make([]byte, 20)...),
		want: "uint8 X [2] [1 0]",
	},
}

var pictureVariants = map[string]variant{
	"plain PGM":  {file: []byte("P2 # by hand\n2#\n 1\n1000\n7\t1000"), want: "uint16 YX [1 2] [7 1000]", note: "0 to 1000"},
	"plain PPM":  {file: []byte("P3 1 1 255 1 2 3\n"), want: "uint8 YXS [1 1 3] [1 2 3]"},
	"plain PBM":  {file: []byte("P1 3 1 10 1"), want: "uint8 YX [1 3] [0 1 0]"},
	"16-bit PGM": {file: []byte("P5 2 1 65535\n\n\n\x01\x00"), want: "uint16 YX [1 2] [2570 256]"},
}

func checkVariant(t *testing.T, v variant) {
	t.Helper()
	a := must(decode(v.file))(t)
	if got := fmt.Sprint(a.Type, " ", a.Axes, " ", a.Shape, raster.Samples[float64](a)); got != v.want {
		t.Errorf("got %s, want %s", got, v.want)
	}
	if !strings.Contains(strings.Join(a.Notes, "\n"), v.note) {
		t.Errorf("the notes %q lack %q", a.Notes, v.note)
	}
	for _, fact := range v.facts {
		if got := fmt.Sprint(a.Spacing, " ", a.Unit, a.Metadata()); !strings.Contains(got, fact) {
			t.Errorf("%s lacks %q", got, fact)
		}
	}
	checkRegions(t, must(raster.OpenBytes(v.file))(t), a)
}

func TestVariants(t *testing.T) {
	for _, variants := range []map[string]variant{tiffVariants, instrumentVariants, mrcVariants, fitsVariants, npyVariants, pictureVariants} {
		for name, v := range variants {
			t.Run(name, func(t *testing.T) { checkVariant(t, v) })
		}
	}
}

// headFirst makes an ImageJ file whose only directory is followed by so many bytes of planes of 1 x 2.
func headFirst(description string, bytes int) []byte {
	page := func(offset int) tags {
		return greyPage(1, 2, offset-8).with(tags{tagDescription: "ImageJ=1.53\n" + description})
	}
	return append(buildTIFF(nil, page(len(buildTIFF(nil, page(0))))), append(sixPlanes, 0)[:bytes]...)
}

var singleIFD = buildTIFF(sixPlanes, greyPage(1, 2, 0).with(tags{tagDescription: "ImageJ=1.53\nimages=5\n"}))

func TestFieldFaultImageJStackWithOneIFD(t *testing.T) {
	checkVariant(t, variant{file: singleIFD, want: "uint8 ZYX [5 1 2] [0 1 10 11 20 21 30 31 40 41]"})
}
