package raster_test

import (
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
