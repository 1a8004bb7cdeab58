package frames

import (
	"cmp"
	"math"
	"strings"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// TypeTop is the greatest value that an image's integers can have, and 0 for floats.
func TypeTop(info raster.Info) float64 {
	bits := 8 * info.Type.Size()
	switch {
	case info.Type.IsFloat():
		return 0
	case strings.HasPrefix(info.Type.String(), "int"):
		bits--
	}
	return math.Exp2(float64(bits)) - 1
}

// Transfer converts between sRGB values and linear light that has the same white. The zero value does nothing.
type Transfer struct{ White float64 }

// SRGB returns the transfer for an image, whose white is the top of its integers, or 1.
func SRGB(info raster.Info) Transfer { return Transfer{cmp.Or(TypeTop(info), 1)} }

// The sRGB curve (IEC 61966-2-1) is a line up to a toe, and a power beyond. Both go on past black and white.
const srgbToe, srgbSlope, srgbOffset, srgbPower = 0.04045, 12.92, 0.055, 2.4

// Decode turns values into light, in place.
func (t Transfer) Decode(m volume.Image) {
	if t.White == 0 {
		return
	}
	for i, v := range m.Data {
		m.Data[i] = v / srgbSlope
		if v > srgbToe*t.White {
			m.Data[i] = t.White * math.Exp(srgbPower*math.Log((v/t.White+srgbOffset)/(1+srgbOffset)))
		}
	}
}

// Encode undoes Decode.
func (t Transfer) Encode(m volume.Image) {
	if t.White == 0 {
		return
	}
	for i, v := range m.Data {
		m.Data[i] = v * srgbSlope
		if m.Data[i] > srgbToe*t.White {
			m.Data[i] = t.White * ((1+srgbOffset)*math.Exp(math.Log(v/t.White)/srgbPower) - srgbOffset)
		}
	}
}
