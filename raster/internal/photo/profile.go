package photo

import (
	"encoding/binary"
	"math"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Profile returns the image's ICC profile if it describes the samples as they
// now are. That of a CMYK file does not, since we read those as RGB.
func Profile(h format.Header) []byte {
	space := "GRAY"
	if h.Length('S') >= 3 {
		space = "RGB "
	}
	if p := h.Meta.Profile; len(p) >= 20 && string(p[16:20]) == space {
		return p
	}
	return nil
}

// ProfileLight tells from the tone curve of an ICC profile how samples encode light. Every
// curve that is no straight line counts as sRGB's, from which those in use differ little.
func ProfileLight(profile []byte) format.Light {
	const tableAt, entrySize = 128, 12
	if len(profile) < tableAt+4 {
		return format.Unstated
	}
	icc := format.Fields{Data: profile, Order: binary.BigEndian}
	for n := range min(icc.Uint32(tableAt), (len(profile)-tableAt-4)/entrySize) {
		entry := icc.From(tableAt + 4 + n*entrySize)
		name, curve, size := string(entry.Data[:4]), icc.From(entry.Uint32(4)), entry.Uint32(8)
		if (name == "gTRC" || name == "kTRC") && size >= 12 && size <= len(curve.Data) {
			if isLinear(curve, size) {
				return format.Linear
			}
			break
		}
	}
	return format.SRGB
}

// isLinear reads a tone curve of size bytes: a parametric one, a gamma or a table.
func isLinear(curve format.Fields, size int) bool {
	const valuesAt = 12
	count, gamma := curve.Uint32(8), 0.0
	switch kind := string(curve.Data[:4]); {
	case kind == "para" && size >= valuesAt+4:
		gamma = float64(curve.Uint32(valuesAt)) / (1 << 16)
	case kind != "curv" || count > (size-valuesAt)/2:
	case count == 0:
		gamma = 1
	case count == 1:
		gamma = float64(curve.Uint16(valuesAt)) / (1 << 8)
	default:
		middle := count / 2
		return math.Abs(float64(curve.Uint16(valuesAt+2*middle))/math.MaxUint16-float64(middle)/float64(count-1)) < 0.02
	}
	return math.Abs(gamma-1) < 0.05
}
