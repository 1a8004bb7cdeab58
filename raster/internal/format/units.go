package format

import (
	"math"
	"slices"
)

// Micrometre is the symbol of the microscopists' unit.
const Micrometre = "µm"

// Inch is in metres.
const Inch = 0.0254

// Unit is a unit of length or of time.
type Unit struct {
	Symbol string  // as in OME-XML
	Name   string  // as in OME-Zarr
	Size   float64 // in metres or seconds
	others []string
}

var (
	lengthUnits = []Unit{
		{"pm", "picometer", 1e-12, nil},
		{"Å", "angstrom", 1e-10, []string{"\u212b", "A", "Angstrom"}},
		{"nm", "nanometer", 1e-9, []string{"nanometre", "nanometers"}},
		{Micrometre, "micrometer", 1e-6, []string{"\u03bcm", "um", "micron", "microns", "micrometre", "micrometers"}},
		{"mm", "millimeter", 1e-3, []string{"millimetre", "millimeters"}},
		{"cm", "centimeter", 1e-2, []string{"centimetre", "centimeters"}},
		{"m", "meter", 1, []string{"metre", "meters"}},
		{"km", "kilometer", 1e3, []string{"kilometre"}},
		{"in", "inch", Inch, []string{"inches"}},
		{"ft", "foot", 0.3048, nil},
		{"pc", "parsec", 3.0856775814913673e16, nil},
	}
	timeUnits = []Unit{
		{"ps", "picosecond", 1e-12, nil},
		{"ns", "nanosecond", 1e-9, []string{"nsec"}},
		{"µs", "microsecond", 1e-6, []string{"\u03bcs", "us", "usec"}},
		{"ms", "millisecond", 1e-3, []string{"msec"}},
		{"s", "second", 1, []string{"", "sec", "seconds"}}, // ImageJ leaves seconds unsaid.
		{"min", "minute", 60, []string{"minutes"}},
		{"h", "hour", 3600, []string{"hr", "hours"}},
		{"d", "day", 86400, []string{"days"}},
	}
)

// LengthUnit returns the unit with that spelling, or the zero Unit.
func LengthUnit(spelling string) Unit { return findUnit(lengthUnits, spelling) }

// TimeUnit returns the unit with that spelling, or the zero Unit.
func TimeUnit(spelling string) Unit { return findUnit(timeUnits, spelling) }

func findUnit(units []Unit, spelling string) Unit {
	for _, u := range units {
		if spelling == u.Symbol || spelling == u.Name || slices.Contains(u.others, spelling) {
			return u
		}
	}
	return Unit{}
}

// ConvertLength expresses a length in another unit. It returns 0, for unknown,
// if the two units cannot be compared.
func ConvertLength(length float64, from, to string) float64 {
	if from != to {
		length *= LengthUnit(from).Size / LengthUnit(to).Size
	}
	return Finite(length)
}

// Finite returns x, or 0 in place of NaN and the infinities.
func Finite(x float64) float64 {
	if math.Abs(x) <= math.MaxFloat64 {
		return x
	}
	return 0
}

// Positive returns x if it is a believable size, and else 0.
func Positive(x float64) float64 { return max(Finite(x), 0) }
