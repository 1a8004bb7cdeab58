package tiff

import (
	"math"
	"strconv"
	"strings"
)

// lengthUnits gives, for the spellings that files use, OME's symbol and the size in metres.
var lengthUnits = map[string]struct {
	symbol string
	metres float64
}{
	"pm": {"pm", 1e-12}, "Å": {"Å", 1e-10}, "\u212b": {"Å", 1e-10}, "angstrom": {"Å", 1e-10},
	"nm": {"nm", 1e-9}, "nanometer": {"nm", 1e-9},
	"µm": {"µm", 1e-6}, "\u03bcm": {"µm", 1e-6}, "um": {"µm", 1e-6},
	"micron": {"µm", 1e-6}, "microns": {"µm", 1e-6}, "micrometer": {"µm", 1e-6},
	"mm": {"mm", 1e-3}, "millimeter": {"mm", 1e-3}, "cm": {"cm", 1e-2}, "centimeter": {"cm", 1e-2},
	"m": {"m", 1}, "meter": {"m", 1}, "km": {"km", 1e3}, "in": {"in", 0.0254}, "inch": {"in", 0.0254},
}

// timeUnits gives OME's symbol for the spellings that files use.
var timeUnits = map[string]string{
	"": "s", "s": "s", "sec": "s", "second": "s", "ms": "ms", "msec": "ms", "millisecond": "ms",
	"us": "µs", "µs": "µs", "ns": "ns", "min": "min", "minute": "min", "h": "h", "hr": "h", "hour": "h", "d": "d",
}

// convertLength expresses a length in another unit. It returns 0, for unknown,
// if the two units cannot be compared.
func convertLength(length float64, from, to string) float64 {
	if from == to {
		return length
	}
	return positive(length * (lengthUnits[from].metres / lengthUnits[to].metres))
}

// positive returns x if it is a believable size, and else 0.
func positive(x float64) float64 {
	if x > 0 && !math.IsInf(x, 0) {
		return x
	}
	return 0
}

// parseSize reads a size. A negative one only says which way the stage moved.
func parseSize(text string) float64 {
	x, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return positive(math.Abs(x))
}

func formatSize(x float64) string {
	if x == 0 {
		return ""
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// fraction returns the nearest ratio of two 32-bit integers, by continued fractions.
func fraction(x float64) (numerator, denominator uint32) {
	x = min(max(x, 1.0/math.MaxUint32), math.MaxUint32)
	p, q, earlierP, earlierQ := 1.0, 0.0, 0.0, 1.0
	for rest := x; ; {
		whole := math.Floor(rest)
		nextP, nextQ := whole*p+earlierP, whole*q+earlierQ
		if !(nextP <= math.MaxUint32 && nextQ <= math.MaxUint32) {
			return uint32(p), uint32(q)
		}
		p, q, earlierP, earlierQ, rest = nextP, nextQ, p, q, 1/(rest-whole)
		if q > 0 && math.Abs(p/q-x) <= 1e-15*x {
			return uint32(p), uint32(q)
		}
	}
}
