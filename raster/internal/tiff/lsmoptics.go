package tiff

import (
	"bytes"
	"encoding/binary"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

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

// block is little-endian bytes that read as zeros beyond their end: damage in a description must not cost the samples.
type block []byte

func (b block) from(offset int) block { return b[min(offset, len(b)):] }

func (b block) integer(offset int) int {
	if b = b.from(offset); len(b) < 4 {
		return 0
	}
	return int(le.Uint32(b))
}

func (b block) real(offset int) float64 {
	if b = b.from(offset); len(b) < 8 {
		return 0
	}
	return format.Finite(math.Float64frombits(le.Uint64(b)))
}

func (b block) text() string {
	text, _, _ := bytes.Cut(b, []byte{0})
	runes := make([]rune, len(text))
	for i, latin1 := range text {
		runes[i] = rune(latin1)
	}
	return string(runes)
}

// lsmBlock returns the start of the block whose offset the tag has at that place.
func (s *series) lsmBlock(at int) block {
	const enough = 256 << 10
	offset := int64(block(s.first.bytes(tagLSM)).integer(at))
	if offset == 0 {
		return nil
	}
	data, _ := s.first.Bytes(offset, min(s.first.Size-offset, enough), "")
	return data
}

// describeLSM reads the channels' names and light, the objective and the stage's position.
func (s *series) describeLSM() {
	h := &s.header
	channels := h.Length('C')
	if colours := s.lsmBlock(lsmColoursAt); colours.integer(4) == channels {
		names := colours.from(colours.integer(16))
		for c := range channels {
			rgb := le.AppendUint32(nil, uint32(colours.integer(colours.integer(12)+4*c)))
			h.Channel(c).Colour = binary.BigEndian.Uint32(rgb) | 0xff
			if c < colours.integer(8) {
				h.Channel(c).Name, names = names.from(4).text(), names.from(4+names.integer(0))
			}
		}
	}
	if bands := s.lsmBlock(lsmWavelengthsAt); bands.integer(0) == channels {
		for c := range channels { // The middle of the band that the detector takes stands for the emission.
			h.Channel(c).Emission = format.Positive(math.Round((bands.real(4+16*c) + bands.real(12+16*c)) / 2 * 1e9))
		}
	}
	if positions := s.lsmBlock(lsmPositionsAt); positions.integer(0) > 0 {
		at := func(offset int) float64 { return format.ConvertLength(positions.real(offset), "m", format.Micrometre) }
		if zyx := [3]float64{at(20), at(12), at(4)}; zyx != [3]float64{} {
			h.Meta.Position = &format.Position{ZYX: zyx, Unit: format.Micrometre}
		}
	}
	s.readLSMScan(parseLSMSettings(s.lsmBlock(lsmScanAt)))
}

// lsmSettings is a node of the tree of the scan's settings.
type lsmSettings struct {
	id     int
	values map[int]block
	parts  []*lsmSettings
}

// parseLSMSettings reads entries of an id, a type and a size. Those of type 0 open or close a node.
func parseLSMSettings(b block) *lsmSettings {
	const deepest = 8
	path := []*lsmSettings{{values: map[int]block{}}}
	for len(b) >= 12 && len(path) <= deepest {
		id, kind, size, node := b.integer(0), b.integer(4), b.integer(8), path[len(path)-1]
		switch b = b.from(12); {
		case id == lsmEnd && len(path) <= 2:
			return path[len(path)-1]
		case id == lsmEnd:
			path = path[:len(path)-1]
		case kind == 0:
			path = append(path, &lsmSettings{id: id, values: map[int]block{}})
			node.parts = append(node.parts, path[len(path)-1])
		default:
			node.values[id], b = b[:min(size, len(b))], b.from(size)
		}
	}
	return &lsmSettings{}
}

// acquired returns the members of the node's lists that have this id, and that flag set.
func (n *lsmSettings) acquired(id, flag int) (found []*lsmSettings) {
	for _, list := range n.parts {
		for _, member := range list.parts {
			if member.id == id && member.values[flag].integer(0) != 0 {
				found = append(found, member)
			}
		}
	}
	return found
}

// zeissObjective matches the part of a name such as "Plan-Apochromat 63x/1.40 Oil DIC" that gives its figures.
var zeissObjective = regexp.MustCompile(`([\d.]+) ?x ?/ ?(\d[.,]\d+)`)

func (s *series) readLSMScan(recording *lsmSettings) {
	h := &s.header
	if name := recording.values[lsmObjective].text(); zeissObjective.MatchString(name) {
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
		h.Meta.Objective = lens
	}
	var detectors, tracks []*lsmSettings
	for _, track := range recording.acquired(lsmTrack, lsmTrackAcquired) {
		for _, detector := range track.acquired(lsmDetector, lsmDetectorAcquired) {
			detectors, tracks = append(detectors, detector), append(tracks, track)
		}
	}
	for c := 0; len(detectors) == h.Length('C') && c < len(detectors); c++ {
		channel := h.Channel(c)
		channel.Mode, channel.Pinhole = "LaserScanningConfocalMicroscopy", format.Positive(detectors[c].values[lsmPinhole].real(0))
		var lines []float64
		for _, laser := range tracks[c].acquired(lsmLaser, lsmLaserAcquired) {
			lines = append(lines, format.Positive(laser.values[lsmLaserWavelength].real(0)))
		}
		slices.Sort(lines)
		// Of a track's lines, the longest below a channel's band excites it.
		if below, _ := slices.BinarySearch(lines, channel.Emission); below > 0 {
			channel.Excitation = lines[below-1]
		} else if len(lines) == 1 {
			if channel.Excitation = lines[0]; channel.Emission != 0 && lines[0] > 1.2*channel.Emission {
				channel.Mode = "MultiPhotonMicroscopy"
			}
		}
	}
}
