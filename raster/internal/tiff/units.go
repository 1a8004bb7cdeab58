package tiff

import (
	"math"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// parseSize reads a size. A negative one only says which way the stage moved.
func parseSize(text string) float64 {
	x, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return format.Positive(math.Abs(x))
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
