package tiff

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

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
	stacks := len(s.pages) / depth
	s.follows("Zeiss LSM")
	s.arrange("TZ", []int{stacks, depth})
	s.takeSamplesForChannels()
	if stacks > max(int(info.Times), 1) {
		s.Notef("the positions or tiles of the scan follow each other along T")
	} else if stacks > 1 {
		s.Meta.TimeStep, s.Meta.TimeUnit = format.Positive(info.TimeStep), "s"
	}
	const micrometres = 1e6
	s.Spacing, s.Unit = [3]float64{0, format.Positive(micrometres * info.VoxelY), format.Positive(micrometres * info.VoxelX)}, "µm"
	if depth > 1 {
		s.Spacing[0] = format.Positive(micrometres * info.VoxelZ)
	}
	if info.DataType == lsmTwelveBits {
		s.Meta.Bits = 12
	}
	s.describeLSM()
	return nil
}

// Where the LSM tag has the offsets of further blocks.
const (
	lsmColoursAt     = 108
	lsmScanAt        = 124
	lsmWavelengthsAt = 204
	lsmPositionsAt   = 376
)

// The entries of the scan's settings that we read.
const (
	lsmObjective        = 0x10000004
	lsmTrack            = 0x40000000
	lsmTrackAcquired    = 0x40000006
	lsmDetector         = 0x70000000
	lsmPinhole          = 0x70000009
	lsmDetectorAcquired = 0x7000000b
	lsmLaser            = 0x90000000
	lsmLaserWavelength  = 0x90000003
	lsmLaserAcquired    = 0x90000004
	lsmEnd              = 0xffffffff
)

// latin1 reads a string that ends in a zero byte.
func latin1(f format.Fields) string {
	text, _, _ := bytes.Cut(f.Data, []byte{0})
	text, _ = charmap.ISO8859_1.NewDecoder().Bytes(text) // Every byte is a character.
	return string(text)
}

// lsmBlock returns the start of the block whose offset the tag has at that place.
func (s *series) lsmBlock(at int) format.Fields {
	const enough = 256 << 10
	block := format.Fields{Order: le}
	if offset := int64(format.Fields{Data: s.first.bytes(tagLSM), Order: le}.Uint32(at)); offset != 0 {
		block.Data, _ = s.first.Bytes(offset, min(s.first.Size-offset, enough), "")
	}
	return block
}

// describeLSM reads the channels' names and wavelengths, the objective and the stage's position.
func (s *series) describeLSM() {
	colours := s.lsmBlock(lsmColoursAt)
	values, names := colours.From(colours.Uint32(12)), colours.From(colours.Uint32(16))
	for c := range s.EditChannels(colours.Uint32(4)) {
		s.Meta.Channels[c].Colour = bits.ReverseBytes32(uint32(values.Uint32(4*c))) | 0xff
		if c < colours.Uint32(8) {
			s.Meta.Channels[c].Name, names = latin1(names.From(4)), names.From(4+names.Uint32(0))
		}
	}
	bands := s.lsmBlock(lsmWavelengthsAt)
	for c := range s.EditChannels(bands.Uint32(0)) { // The middle of the detector's band stands for the emission.
		s.Meta.Channels[c].Emission = format.Positive(math.Round((bands.Float64(4+16*c) + bands.Float64(12+16*c)) / 2 * 1e9))
	}
	if positions := s.lsmBlock(lsmPositionsAt); positions.Uint32(0) > 0 {
		at := func(offset int) float64 {
			return format.ConvertLength(positions.Float64(offset), "m", format.Micrometre)
		}
		s.Meta.SetPosition([3]float64{at(20), at(12), at(4)}, format.Micrometre)
	}
	s.readLSMScan(parseLSMSettings(s.lsmBlock(lsmScanAt)))
}

// lsmSettings is a node of the tree of the scan's settings.
type lsmSettings struct {
	id     int
	values map[int][]byte
	parts  []*lsmSettings
}

func (n *lsmSettings) value(id int) format.Fields {
	return format.Fields{Data: n.values[id], Order: le}
}

// parseLSMSettings reads entries of an id, a type and a size. Those of type 0 open or close a node.
func parseLSMSettings(b format.Fields) *lsmSettings {
	const deepest = 8
	path := []*lsmSettings{{values: map[int][]byte{}}}
	for len(b.Data) >= 12 && len(path) <= deepest {
		id, kind, size, node := b.Uint32(0), b.Uint32(4), b.Uint32(8), path[len(path)-1]
		switch b = b.From(12); {
		case id == lsmEnd && len(path) <= 2:
			return path[len(path)-1]
		case id == lsmEnd:
			path = path[:len(path)-1]
		case kind == 0:
			path = append(path, &lsmSettings{id: id, values: map[int][]byte{}})
			node.parts = append(node.parts, path[len(path)-1])
		default:
			node.values[id], b = b.Data[:min(size, len(b.Data))], b.From(size)
		}
	}
	return &lsmSettings{}
}

// acquired returns the members of the node's lists that have this id, and that flag set.
func (n *lsmSettings) acquired(id, flag int) (found []*lsmSettings) {
	for _, list := range n.parts {
		for _, member := range list.parts {
			if member.id == id && member.value(flag).Uint32(0) != 0 {
				found = append(found, member)
			}
		}
	}
	return found
}

// zeissObjective matches the part of a name such as "Plan-Apochromat 63x/1.40 Oil DIC" that gives its figures.
var zeissObjective = regexp.MustCompile(`([\d.]+) ?x ?/ ?(\d[.,]\d+)`)

func (s *series) readLSMScan(recording *lsmSettings) {
	if name := latin1(recording.value(lsmObjective)); zeissObjective.MatchString(name) {
		figures := zeissObjective.FindStringSubmatch(name)
		lens := format.Objective{Magnification: parseSize(figures[1]), Aperture: parseSize(strings.Replace(figures[2], ",", ".", 1))}
		media := map[string]string{"oil": "Oil", "w": "Water", "water": "Water", "glyc": "Glycerol", "imm": "Multi", "sil": "Other"}
		for word := range strings.FieldsSeq(strings.ToLower(name)) {
			if lens.Immersion == "" {
				lens.Immersion = media[word]
			}
		}
		if lens.Immersion == "" && lens.Aperture < 1 { // The names of dry objectives have no word for it.
			lens.Immersion = "Air"
		}
		s.Meta.Objective = lens
	}
	var detectors, tracks []*lsmSettings
	for _, track := range recording.acquired(lsmTrack, lsmTrackAcquired) {
		for _, detector := range track.acquired(lsmDetector, lsmDetectorAcquired) {
			detectors, tracks = append(detectors, detector), append(tracks, track)
		}
	}
	for c := range s.EditChannels(len(detectors)) {
		channel := &s.Meta.Channels[c]
		channel.Mode, channel.Pinhole = "LaserScanningConfocalMicroscopy", format.Positive(detectors[c].value(lsmPinhole).Float64(0))
		var lines []float64
		for _, laser := range tracks[c].acquired(lsmLaser, lsmLaserAcquired) {
			lines = append(lines, format.Positive(laser.value(lsmLaserWavelength).Float64(0)))
		}
		slices.Sort(lines)
		// Of a track's laser lines, the longest below the emission is the excitation.
		if below, _ := slices.BinarySearch(lines, channel.Emission); below > 0 {
			channel.Excitation = lines[below-1]
		} else if len(lines) == 1 {
			if channel.Excitation = lines[0]; channel.Emission != 0 && lines[0] > 1.2*channel.Emission {
				channel.Mode = "MultiPhotonMicroscopy"
			}
		}
	}
}
