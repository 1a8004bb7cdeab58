package photo

import (
	"encoding/binary"
	"math"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// ProfileLight tells from the tone curve of an ICC profile how samples encode light. Every
// curve that is no straight line counts as sRGB's, from which those in use differ little.
func ProfileLight(profile []byte) format.Light {
	const tableAt, entrySize = 128, 12
	be := binary.BigEndian
	if len(profile) < tableAt+4 {
		return format.Unstated
	}
	entries := profile[tableAt+4:]
	for n := be.Uint32(profile[tableAt:]); n > 0 && len(entries) >= entrySize; n, entries = n-1, entries[entrySize:] {
		at, size := int64(be.Uint32(entries[4:])), int64(be.Uint32(entries[8:]))
		if name := string(entries[:4]); (name == "gTRC" || name == "kTRC") && size >= 12 && at+size <= int64(len(profile)) {
			if isStraight(profile[at : at+size]) {
				return format.Linear
			}
			break
		}
	}
	return format.SRGB
}

func isStraight(curve []byte) bool {
	be := binary.BigEndian
	count, values := int64(be.Uint32(curve[8:])), curve[12:]
	gamma := 0.0
	switch kind := string(curve[:4]); {
	case kind == "para" && len(values) >= 4:
		gamma = float64(be.Uint32(values)) / (1 << 16)
	case kind != "curv" || 2*count > int64(len(values)):
	case count == 0:
		gamma = 1
	case count == 1:
		gamma = float64(be.Uint16(values)) / (1 << 8)
	default:
		middle := count / 2
		return math.Abs(float64(be.Uint16(values[2*middle:]))/math.MaxUint16-float64(middle)/float64(count-1)) < 0.02
	}
	return math.Abs(gamma-1) < 0.05
}
