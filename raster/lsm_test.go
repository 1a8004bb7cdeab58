package raster_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

// buildLSM makes a Zeiss file of three pages of two channels, each followed by its thumbnail. The pages are
// packed, and list their sizes before packing, as Zeiss's do.
func buildLSM(scanType, depth, times int) []byte {
	info := make([]int, 56)
	copy(info, []int{0x0400494c, 4 * len(info), 2, 1, depth, 2, times})
	for word, value := range map[int]float64{10: 1e-7, 12: 2e-7, 14: 5e-7, 28: 1.5} {
		bits := binary.LittleEndian.AppendUint64(nil, math.Float64bits(value))
		info[word], info[word+1] = int(binary.LittleEndian.Uint32(bits)), int(binary.LittleEndian.Uint32(bits[4:]))
	}
	info[22] = scanType
	var data []byte
	var pages []tags
	for i := range 3 {
		page := twoChannels(0).with(tags{tagCompression: 32773, tagOffsets: []int{8 + 6*i, 11 + 6*i}})
		pages = append(pages, page, greyPage(1, 1, 0).with(tags{tagSubfileType: 1}))
		data = append(data, 1, sixPlanes[4*i], sixPlanes[4*i+1], 1, sixPlanes[4*i+2], sixPlanes[4*i+3])
	}
	pages[0][tagLSM] = info
	return buildTIFF(data, pages...)
}

func TestLSMHasChannelsAndAVoxelSize(t *testing.T) {
	for want, file := range map[string][]byte{
		"ZCYX [0.5 0.2 0.1] µm []":                buildLSM(0, 3, 1),
		"TCYX [0 0.2 0.1] µm [[time step 1.5 s]]": buildLSM(3, 1, 3),
	} {
		a := must(decode(file))(t)
		if got := fmt.Sprintf("%s %.3g %s %v", a.Axes, a.Spacing, a.Unit, a.Metadata()); got != want || string(a.Bytes()) != string(sixPlanes) {
			t.Errorf("got %s and %v, want %s", got, a.Bytes(), want)
		}
	}
	_, err := decode(buildLSM(1, 3, 1))
	wantError(t, err, errors.ErrUnsupported, "XZ scans")
	_, err = decode(buildLSM(0, 5, 1))
	wantError(t, err, raster.ErrInvalid, "stacks of 5 planes")
}

// describedLSM makes one uncompressed page of two 16-bit channels, with the faults and the further blocks of Zeiss's files.
func describedLSM() []byte {
	data, info := []byte{1, 0, 2, 0, 3, 0, 4, 0, 16, 0, 16, 0}, make([]int, 116)
	info[7] = 2
	add := func(at int, parts ...any) {
		if at > 0 {
			info[at/4] = 8 + len(data)
		}
		for _, part := range parts {
			data, _ = binary.Append(data, binary.LittleEndian, part)
		}
	}
	add(108, []uint32{0, 2, 2, 24, 32, 0, 0xff00, 0xff, 4}, []byte("Ch1\x00"), uint32(5), []byte("Cy\xb55\x00"))
	add(204, uint32(2), []float64{500e-9, 540e-9, 650e-9, 690e-9})
	add(376, uint32(1), []float64{1e-3, 2e-3, 3e-6})
	const objective, end = "C-Apochromat 40x/1.20 W Korr\x00", 0xffffffff
	add(124, []uint32{0x10000000, 0, 0, 0x10000004, 2, uint32(len(objective))}, []byte(objective), []uint32{0x20000000, 0, 0})
	for _, acquired := range []uint32{0, 1} {
		add(0, []uint32{0x40000000, 0, 0, 0x40000006, 4, 4, acquired, 0x60000000, 0, 0})
		for _, pinhole := range []float64{40, 60} {
			add(0, []uint32{0x70000000, 0, 0, 0x7000000b, 4, 4, 1, 0x70000009, 5, 8}, pinhole, []uint32{end, 0, 0})
		}
		add(0, []uint32{end, 0, 0, 0x80000000, 0, 0})
		for _, line := range []float64{633, 488} {
			add(0, []uint32{0x90000000, 0, 0, 0x90000004, 4, 4, 1, 0x90000003, 5, 8}, line, []uint32{end, 0, 0})
		}
		add(0, []uint32{end, 0, 0, end, 0, 0})
	}
	add(0, []uint32{end, 0, 0, end, 0, 0})
	file := buildTIFF(data, twoChannels(0).with(tags{
		tagOffsets: []int{8, 12}, tagCounts: []int{4, 4}, tagBits: 16, tagPredictor: 2, tagLSM: info,
	}))
	// One long becomes two shorts, whose field still holds 16: their offset.
	return bytes.Replace(file, []byte{2, 1, 4, 0, 1, 0, 0, 0, 16}, []byte{2, 1, 3, 0, 2, 0, 0, 0, 16}, 1)
}

func TestLSMHasOpticsDespiteItsFaults(t *testing.T) {
	checkVariant(t, variant{file: describedLSM(), want: "uint16 CYX [2 1 2] [1 2 3 4]", facts: []string{
		"Ch1, Cyµ5", "40x, NA 1.2, immersion Water", "excitation 488 nm, emission 520 nm, pinhole 40 µm",
		"excitation 633 nm, emission 670 nm, pinhole 60 µm", "Z 3, Y 2000, X 1000 µm", "bits in use 12",
	}})
}
