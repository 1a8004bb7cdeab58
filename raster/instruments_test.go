package raster_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

const tagSoftware, tagMicroManager = 305, 51123

// labelled makes a page of 1 x 1 for each text, whose value is its number.
func labelled(tag uint16, texts ...string) []byte {
	var data []byte
	var pages []tags
	for i, text := range texts {
		data, pages = append(data, byte(i+1)), append(pages, greyPage(1, 1, i).with(tags{tag: text}))
	}
	return buildTIFF(data, pages...)
}

// acquired makes Micro-Manager's pages from a template and a word of digits for each.
func acquired(template string, words ...string) []byte {
	var texts []string
	for _, word := range words {
		var digits []any
		for _, digit := range word {
			digits = append(digits, int(digit-'0'))
		}
		texts = append(texts, fmt.Sprintf(template, digits...))
	}
	return labelled(tagMicroManager, texts...)
}

func scanned(tag uint16, pages int, settings string) []byte {
	return labelled(tag, slices.Repeat([]string{settings}, pages)...)
}

// withTable makes a page of the indices 0, 1 and 200 under a palette.
func withTable(colour func(i int) [3]int) []byte {
	table := make([]int, 768)
	for i := range table {
		table[i] = 257 * colour(i % 256)[i/256]
	}
	return onePage([]byte{0, 1, 200}, 1, 3, tags{tagPhotometric: 3, tagColourMap: table})
}

func indexedPNG(entries int, colour func(i int) color.Color) []byte {
	img := &image.Paletted{Pix: []byte{0, 1}, Stride: 2, Rect: image.Rect(0, 0, 2, 1)}
	for i := range entries {
		img.Palette = append(img.Palette, colour(i))
	}
	var file bytes.Buffer
	_ = png.Encode(&file, img) // A buffer does not fail.
	return file.Bytes()
}

const (
	indices = `{"FrameIndex":%d,"ChannelIndex":"%d","SliceIndex":%d}`
	ndTIFF  = `{"FrameIndex":0,"PixelSizeUm":0.5,"BitDepth":6,"ElapsedTime-ms":1%[1]d500,"ZPosition_um_Intended":-%[3]d,` +
		`"Axes":{"time":%[1]d,"channel":"dye %[2]d","z":-%[3]d}}`
)

var instrumentVariants = map[string]variant{
	"Micro-Manager, channels fastest": {
		file: acquired(indices, "000", "010", "001", "011", "100", "110", "101", "111"), want: "uint8 TCZYX [2 2 2 1 1] [1 3 2 4 5 7 6 8]",
	},
	"Micro-Manager, broken off": {
		file: acquired(indices, "000", "010", "100", "110", "200"), want: "uint8 TCYX [2 2 1 1] [1 2 3 4]", note: "1 of its 2 planes",
	},
	"Micro-Manager, a channel without slices": {
		file: acquired(indices, "000", "001", "010"), want: "uint8 CZYX [2 2 1 1] [1 2 3 0]", note: "never taken",
	},
	"Micro-Manager, two positions": {
		file: acquired(`{"FrameIndex":%d,"PositionIndex":%d}`, "00", "01", "10", "11"), want: "uint8 TYX [2 1 1] [1 3]", note: "2 images",
	},
	"Micro-Manager, no indices": {file: acquired(indices, "000", "000"), want: "uint8 ZYX [2 1 1] [1 2]"},
	"NDTiff": {
		file: acquired(ndTIFF, "000", "001", "010", "011", "100", "101", "110", "111"), want: "uint8 TCZYX [2 2 2 1 1] [2 1 4 3 6 5 8 7]",
		facts: []string{"[1 0.5 0.5] µm", "dye 0, dye 1", "time step 1 s", "bits in use 6"},
	},
	"ScanImage 3, frames of two channels": {
		file: scanned(tagDescription, 6, "state.acq.numberOfZSlices=1\rstate.acq.numberOfFrames=3\rstate.acq.frameRate=8\r"+
			"state.acq.savingChannel1=1\rstate.acq.savingChannel2=0\rstate.acq.savingChannel3=1\rstate.motor.absXPosition=-5"),
		want: "uint8 TCYX [3 2 1 1] [1 2 3 4 5 6]", facts: []string{"Channel 1, Channel 3", "time step 0.125 s", "X -5 µm"},
	},
	"ScanImage 5, a slow stack": {
		file: scanned(tagDescription, 6, "Frame Number = 1\nscanimage.SI5.channelsSave = 2\nscanimage.SI5.stackNumSlices = 3\n"+
			"scanimage.SI5.acqNumFrames = 8\nscanimage.SI5.acqNumAveragedFrames = 4\nscanimage.SI5.stackZStepSize = -2"),
		want: "uint8 ZTYX [3 2 1 1] [1 2 3 4 5 6]", facts: []string{"[2 0 0] µm"},
	},
	"ScanImage 2016, fast volumes": {
		file: scanned(tagSoftware, 12, "SI.hChannels.channelSave = [1;2]\nSI.hStackManager.numSlices = 2\n"+
			"SI.hStackManager.framesPerSlice = Inf\nSI.hFastZ.enable = true\nSI.hFastZ.discardFlybackFrames = true\n"+
			"SI.hFastZ.numDiscardFlybackFrames = 1\nSI.hRoiManager.scanVolumeRate = 2"),
		want: "uint8 TZCYX [2 2 2 1 1] [1 2 3 4 7 8 9 10]", note: "flyback", facts: []string{"time step 0.5 s"},
	},
	"ScanImage 2020, no stack": {
		file: scanned(tagSoftware, 3, "SI.hChannels.channelSave = 1\nSI.hStackManager.enable = false\nSI.hStackManager.numSlices = 3"),
		want: "uint8 TYX [3 1 1] [1 2 3]",
	},
	"a grey table": {
		file: withTable(func(i int) [3]int { return [3]int{i, i, i} }), want: "uint8 YX [1 3] [0 1 200]", note: "display table",
	},
	"an orange table":   {file: withTable(func(i int) [3]int { return [3]int{i, i / 2, 0} }), want: "uint8 YX [1 3] [0 1 200]"},
	"an inverted table": {file: withTable(func(i int) [3]int { return [3]int{255 - i, 255 - i, 255 - i} }), want: "uint8 YX [1 3] [0 1 200]"},
	"a palette of hues": {
		file: withTable(func(i int) [3]int { return [3]int{i, 255 - i, 0} }), want: "uint8 YXS [1 3 3] [0 255 0 1 254 0 200 55 0]",
	},
	"a palette of shuffled greys": {
		file: withTable(func(i int) [3]int { return [3]int{i * 7 % 256, i * 7 % 256, i * 7 % 256} }),
		want: "uint8 YXS [1 3 3] [0 0 0 7 7 7 120 120 120]",
	},
	"a PNG under a green table": {
		file: indexedPNG(256, func(i int) color.Color { return color.RGBA{G: uint8(i), A: 255} }),
		want: "uint8 YX [1 2] [0 1]", note: "display table",
	},
	"a PNG of white and black": {
		file: indexedPNG(2, func(i int) color.Color { return color.Gray{uint8(255 - 255*i)} }), want: "uint8 YX [1 2] [255 0]",
	},
	"one plane of 3500, then its directory": {
		file: onePage([]byte{1, 2}, 1, 2, tags{tagDescription: "ImageJ=1.49i\nimages=3500\nslices=3500\n"}),
		want: "uint8 YX [1 2] [1 2]", note: "promises 3500 planes",
	},
	"one plane of 3500, after its directory": {file: headFirst("images=3500", 3), want: "uint8 YX [1 2] [0 1]", note: "promises 3500 planes"},
	"a stack after its directory":            {file: headFirst("images=2", 4), want: "uint8 ZYX [2 1 2] [0 1 10 11]"},
}

// buildMRC makes a header with these values at these offsets, and appends data.
func buildMRC(order binary.ByteOrder, fields map[int]any, data ...any) []byte {
	file := make([]byte, 1024)
	for _, offset := range slices.Sorted(maps.Keys(fields)) {
		_, _ = binary.Encode(file[offset:], order, fields[offset])
	}
	for _, part := range data {
		file, _ = binary.Append(file, order, part)
	}
	return file
}

func mapOf(order binary.ByteOrder, mode int32, more map[int]any, data any) []byte {
	fields := map[int]any{
		0: []int32{2, 1, 2, mode}, 28: []int32{2, 1, 2}, 40: []float32{3, 1.5, 5}, 64: []int32{1, 2, 3}, 88: int32(1), 208: []byte("MAP "),
	}
	maps.Copy(fields, more)
	return buildMRC(order, fields, data)
}

// deltaVision has two time points of two channels of three slices, and an extended header of an integer and twelve reals.
func deltaVision(order binary.ByteOrder, sequence int16) []byte {
	extended, values := make([]float32, 12*13), make([]uint16, 12)
	for section := range 12 {
		copy(extended[13*section+2:], []float32{float32(section), 7, 8, 9})
		extended[13*section+11], values[section] = float32(400+section), uint16(section)
	}
	return buildMRC(order, map[int]any{
		0: []int32{1, 1, 12, 6}, 40: []float32{0.1, 0.1, 0.3}, 92: int32(4 * len(extended)), 96: uint16(0xc0a0), 128: []int16{1, 12},
		180: []int16{2, sequence}, 196: []int16{2, 525, 632},
	}, extended, values)
}

var (
	little, big = binary.LittleEndian, binary.BigEndian
	twelve      = " [0 1 2 3 4 5 6 7 8 9 10 11]"
)

var mrcVariants = map[string]variant{
	"a map": {
		file: mapOf(little, 2, map[int]any{196: []float32{1, 2, 3}}, []float32{1, -2, 3, 4.5}), want: "float32 ZYX [2 1 2] [1 -2 3 4.5]",
		facts: []string{"[2.5 0 1.5] Å", "Z 3, Y 2, X 1 Å"},
	},
	"big-endian, no signature": {file: mapOf(big, 1, map[int]any{208: int32(0)}, []int16{1, -2, 3, 4}), want: "int16 ZYX [2 1 2] [1 -2 3 4]"},
	"signed bytes":             {file: mapOf(little, 0, nil, []int8{1, -2, 3, 4}), want: "int8 ZYX [2 1 2] [1 -2 3 4]"},
	"IMOD's bytes": {
		file: mapOf(little, 0, map[int]any{152: int32(1146047817)}, []int8{1, -2, 3, 4}), want: "uint8 ZYX [2 1 2] [1 254 3 4]",
	},
	"halves": {file: mapOf(little, 12, nil, []uint16{0x3c00, 0xc000, 0, 0x3800}), want: "float32 ZYX [2 1 2] [1 -2 0 0.5]"},
	"sections along Y": {
		file: mapOf(little, 6, map[int]any{64: []int32{3, 1, 2}}, []uint16{1, 2, 3, 4}), want: "uint16 YXZ [2 1 2] [1 2 3 4]",
	},
	"a series of images": {
		file: mapOf(little, 6, map[int]any{36: int32(1), 88: int32(0)}, []uint16{1, 2, 3, 4}), want: "uint16 TYX [2 1 2] [1 2 3 4]",
	},
	"DeltaVision by channel": {
		file: deltaVision(little, 0), want: "uint16 CTZYX [2 2 3 1 1]" + twelve,
		facts: []string{"[0.3 0 0] µm", "excitation 406 nm, emission 632 nm", "time step 3 s", "Z 9, Y 8, X 7 µm"},
	},
	"DeltaVision by slice": {file: deltaVision(big, 1), want: "uint16 TZCYX [2 3 2 1 1]" + twelve, facts: []string{"excitation 401 nm"}},
	"DeltaVision by stack": {file: deltaVision(little, 2), want: "uint16 TCZYX [2 2 3 1 1]" + twelve, facts: []string{"excitation 403 nm"}},
}

func TestDamagedMapsAreRefused(t *testing.T) {
	_, err := decode(mapOf(little, 2, map[int]any{0: []int32{math.MaxInt32, 60000, 2, 2}}, []float32{1}))
	wantError(t, err, raster.ErrInvalid, "cut off")
	_, err = decode(mapOf(little, 4, nil, make([]float32, 8)))
	wantError(t, err, errors.ErrUnsupported, "complex")
	_, err = decode(deltaVision(little, 9))
	wantError(t, err, raster.ErrInvalid, "sequence 9")
}
