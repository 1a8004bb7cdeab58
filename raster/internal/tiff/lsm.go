package tiff

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// lsmInfo is the start of the private tag of Zeiss's confocal microscopes. Lengths are in metres.
type lsmInfo struct {
	_                      [4]int32
	Depth, _, Times        int32
	DataType               int32
	_                      [2]int32
	VoxelX, VoxelY, VoxelZ float64
	_                      [3]float64
	ScanType               uint16
	_                      [22]byte
	TimeStep               float64
}

// The scans whose pages are XY planes.
const (
	lsmStack       = 0
	lsmPlaneSeries = 3
	lsmStackSeries = 6
)

const lsmTwelveBits = 2

func (f *file) isLSM() bool { return f.directories[0].count(tagLSM) > 0 }

// arrangeLSM puts the pages, each of which holds all channels, along T and Z.
func (s *series) arrangeLSM() error {
	var info lsmInfo
	_, err := binary.Decode(s.first.bytes(tagLSM), binary.LittleEndian, &info)
	depth := max(int(info.Depth), 1)
	switch {
	case err != nil:
		return format.Invalidf("the LSM tag is too short")
	case s.first.Size > math.MaxUint32:
		return format.BioFormats.Refuse("Zeiss LSM of more than 4 GiB, whose offsets wrap around", s.first.Path)
	case info.ScanType != lsmStack && info.ScanType != lsmPlaneSeries && info.ScanType != lsmStackSeries:
		return format.BioFormats.Refuse(fmt.Sprintf("Zeiss LSM line, point and XZ scans (scan type %d)", info.ScanType), s.first.Path)
	case len(s.pages)%depth != 0:
		return format.Invalidf("the LSM tag promises stacks of %d planes, but the file has %d", depth, len(s.pages))
	}
	h, stacks := &s.header, len(s.pages)/depth
	h.Storage, s.measured = "Zeiss LSM "+h.Storage, true
	s.arrange("TZ", []int{stacks, depth})
	s.takeSamplesForChannels()
	if stacks > max(int(info.Times), 1) {
		h.Notef("the positions or tiles of the scan follow each other along T")
	} else if stacks > 1 {
		h.Meta.TimeStep, h.Meta.TimeUnit = format.Positive(info.TimeStep), "s"
	}
	const micrometres = 1e6
	h.Spacing, h.Unit = [3]float64{0, format.Positive(micrometres * info.VoxelY), format.Positive(micrometres * info.VoxelX)}, "µm"
	if depth > 1 {
		h.Spacing[0] = format.Positive(micrometres * info.VoxelZ)
	}
	if info.DataType == lsmTwelveBits {
		h.Meta.Bits = 12
	}
	s.describeLSM()
	return nil
}
