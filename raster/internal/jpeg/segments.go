package jpeg

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/photo"
)

// The markers that we read or write ourselves.
const (
	startOfScan = 0xda
	app0        = 0xe0
	app1        = 0xe1
	app2        = 0xe2
	comment     = 0xfe
)

const (
	profilePrefix = "ICC_PROFILE\x00"
	historyPrefix = "history: "
	maxBody       = 0xffff - 2
)

// segments is what precedes the first scan.
type segments struct {
	exif        photo.EXIF
	meta        format.Meta
	unsupported string // the coding process, if the decoder lacks it
}

func readSegments(stream []byte) segments {
	var s segments
	rest := stream[min(2, len(stream)):]
	for len(rest) >= 4 && rest[0] == 0xff && rest[1] != startOfScan {
		if rest[1] == 0xff { // a fill byte
			rest = rest[1:]
			continue
		}
		end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
		if end < 4 || end > len(rest) {
			break
		}
		s.add(rest[1], rest[4:end])
		rest = rest[end:]
	}
	return s
}

func (s *segments) add(marker byte, body []byte) {
	switch marker {
	case app0:
		// The unit is 1 for the inch, 2 for the centimetre, and 0 for a bare aspect ratio.
		if jfif, ok := bytes.CutPrefix(body, []byte("JFIF\x00")); ok && len(jfif) >= 7 {
			inch := map[byte]float64{1: 1, 2: 2.54}[jfif[2]]
			s.meta.SetPrint(inch*float64(binary.BigEndian.Uint16(jfif[5:])), inch*float64(binary.BigEndian.Uint16(jfif[3:])))
		}
	case app1:
		if s.exif == nil && bytes.HasPrefix(body, []byte("Exif\x00")) {
			s.exif = body
		}
	case app2:
		if part, ok := bytes.CutPrefix(body, []byte(profilePrefix)); ok && len(part) > 2 {
			s.meta.Profile = append(s.meta.Profile, part[2:]...)
		}
	case comment:
		if entry, ok := bytes.CutPrefix(body, []byte(historyPrefix)); ok {
			s.meta.History = append(s.meta.History, string(entry))
		}
	case 0xc1, 0xc2:
		if len(body) > 0 && body[0] == 12 {
			s.unsupported = "12-bit"
		}
	case 0xc3:
		s.unsupported = "lossless"
	case 0xc5, 0xc6, 0xc7:
		s.unsupported = "hierarchical"
	case 0xc9, 0xca, 0xcb, 0xcd, 0xce, 0xcf:
		s.unsupported = "arithmetic-coded"
	}
}

// appendSegments adds the JFIF header, the profile and the history.
func appendSegments(b []byte, h format.Header, o format.Options) []byte {
	jfif := []byte("JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00")
	if dpi := h.PrintResolution(); min(dpi[0], dpi[1]) >= 1 && max(dpi[0], dpi[1]) <= math.MaxUint16 {
		jfif[7] = 1
		binary.BigEndian.PutUint16(jfif[8:], uint16(math.Round(dpi[1])))
		binary.BigEndian.PutUint16(jfif[10:], uint16(math.Round(dpi[0])))
	}
	b = appendSegment(b, app0, jfif)
	parts := slices.Collect(slices.Chunk(photo.Profile(h), maxBody-len(profilePrefix)-2))
	if len(parts) <= 255 {
		for i, part := range parts {
			b = appendSegment(b, app2, slices.Concat([]byte(profilePrefix), []byte{byte(i + 1), byte(len(parts))}, part))
		}
	}
	for _, entry := range format.History(h, o) {
		for part := range slices.Chunk([]byte(entry), maxBody-len(historyPrefix)) {
			b = appendSegment(b, comment, append([]byte(historyPrefix), part...))
		}
	}
	return b
}

func appendSegment(b []byte, marker byte, body []byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(b, 0xff, marker), uint16(len(body)+2)), body...)
}
