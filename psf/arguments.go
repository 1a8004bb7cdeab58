package psf

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
)

// maxSamples keeps a mistyped size from exhausting the memory.
const maxSamples = 1 << 27

// arguments are a description's parameters by name. The first problem sticks, and the methods then
// return harmless values, so that a builder reads all that it needs and checks once.
type arguments struct {
	Options
	texts   map[string]string
	problem string
}

func parseArguments(list string, names []string, o Options) *arguments {
	a := &arguments{Options: o, texts: map[string]string{}}
	if strings.TrimSpace(list) == "" {
		return a
	}
	for i, field := range strings.Split(strings.ToLower(list), ",") {
		name, text, named := strings.Cut(field, "=")
		name = strings.TrimSpace(name)
		switch {
		case named && !slices.Contains(names, name):
			a.failf("it has no parameter %q", name)
		case !named && i >= len(names):
			a.failf("it takes at most %d parameters", len(names))
		case !named:
			name, text = names[i], field
		}
		if a.has(name) {
			a.failf("%s is given twice", name)
		}
		a.texts[name] = strings.TrimSpace(text)
	}
	return a
}

func (a *arguments) failf(format string, args ...any) {
	if a.problem == "" {
		a.problem = fmt.Sprintf(format, args...)
	}
}

func (a *arguments) has(name string) bool {
	_, ok := a.texts[name]
	return ok
}

// numbers reads up to most finite numbers that are joined by x.
func (a *arguments) numbers(name string, most int) []float64 {
	if !a.has(name) {
		a.failf("%s is missing", name)
		return []float64{1}
	}
	var values []float64
	for field := range strings.SplitSeq(a.texts[name], "x") {
		v, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || !volume.Finite(v) {
			a.failf("%s %q is not a number", name, a.texts[name])
			return []float64{1}
		}
		values = append(values, v)
	}
	if len(values) > most {
		a.failf("%s has %d values, and the most is %d", name, len(values), most)
		return []float64{1}
	}
	return values
}

func (a *arguments) numberOr(name string, fallback float64) float64 {
	if !a.has(name) {
		return fallback
	}
	return a.numbers(name, 1)[0]
}

func (a *arguments) positives(name string, most int) []float64 {
	return a.requirePositive(name, a.numbers(name, most))
}

func (a *arguments) requirePositive(name string, values []float64) []float64 {
	if slices.Min(values) <= 0 {
		a.failf("%s must be positive", name)
		return []float64{1}
	}
	return values
}

func (a *arguments) positive(name string) float64 { return a.positives(name, 1)[0] }

func (a *arguments) positiveOr(name string, fallback float64) float64 {
	if !a.has(name) {
		return fallback
	}
	return a.positive(name)
}

// choice reads one of some words. The first is the default.
func (a *arguments) choice(name string, known ...string) string {
	if !a.has(name) {
		return known[0]
	}
	if !slices.Contains(known, a.texts[name]) {
		a.failf("%s is %s, not %q", name, strings.Join(known, " or "), a.texts[name])
	}
	return a.texts[name]
}

// cutUnit splits the letters off the end of a quantity.
func cutUnit(text, fallback string) (digits, unit string) {
	digits = strings.TrimRightFunc(text, unicode.IsLetter)
	if digits == text || digits == "" {
		return text, fallback
	}
	return digits, text[len(digits):]
}

// signedLengths reads lengths that end in a unit, or are in the given one, and returns micrometres.
func (a *arguments) signedLengths(name string, most int, unit string) []float64 {
	if a.has(name) {
		a.texts[name], unit = cutUnit(a.texts[name], unit)
	}
	values := a.numbers(name, most)
	scale, ok := micrometres[unit]
	if !ok {
		a.failf("%s is in %q; use nm, um or mm", name, unit)
		scale = 1
	}
	floats.Scale(scale, values)
	return values
}

// lengths reads positive lengths likewise.
func (a *arguments) lengths(name string, most int, unit string) []float64 {
	return a.requirePositive(name, a.signedLengths(name, most, unit))
}

// lengthOr reads a length that may be 0, or left out.
func (a *arguments) lengthOr(name, unit string, fallback float64) float64 {
	if !a.has(name) {
		return fallback
	}
	length := a.signedLengths(name, 1, unit)[0]
	if length < 0 {
		a.failf("%s must not be negative", name)
		return fallback
	}
	return length
}

const mostSubsamples = 15

// subsamples is the number of points, along each of Y and X, over which a pixel is averaged.
func (a *arguments) subsamples() int {
	n := a.numberOr("subsamples", 1)
	if n < 1 || n > mostSubsamples || n != math.Floor(n) {
		a.failf("subsamples must be a whole number from 1 to %d", mostSubsamples)
		return 1
	}
	return int(n)
}

// alongAxes spreads values over Z, Y and X. One value goes to each of the last rank axes.
func alongAxes(values []float64, rank int) (spread [3]float64) {
	if len(values) == 1 {
		values = slices.Repeat(values, rank)
	}
	copy(spread[3-len(values):], values)
	return spread
}

// sampled is grid, filled with a function of the offset from the centre.
func (a *arguments) sampled(rank int, reach [3]float64, f func(at [3]int) float64) *PSF {
	p := a.grid(rank, reach)
	if p != nil {
		p.each(func(i int, at [3]int) { p.Data[i] = f(at) })
	}
	return p
}

// grid returns a PSF of zeros over the last rank axes, of the size given or else one that reaches so
// far from the centre. After a problem it returns nil.
func (a *arguments) grid(rank int, reach [3]float64) *PSF {
	var size [3]float64
	for axis, r := range reach {
		size[axis] = 2*math.Ceil(r) + 1
	}
	if a.has("size") {
		given := a.positives("size", 3)
		if len(given) > rank && given[0] > 1 {
			a.failf("size has %d values, but the PSF has %d axes", len(given), rank)
		}
		size = alongAxes(given, rank)
	}
	var extent [3]int
	count := 1.0
	for axis, n := range size {
		if n != math.Floor(n) {
			a.failf("size must be a whole number")
		}
		count *= max(n, 1)
		extent[axis] = int(min(max(n, 1), maxSamples))
	}
	if !(count <= maxSamples) {
		a.failf("it would have %.3g samples; give a smaller size", count)
	}
	if a.problem == "" && a.tooManyAxes(extent) {
		a.failf("its shape %s has too many axes%s", words.Shape(extent[:]), a.forImage())
	}
	if a.problem != "" {
		return nil
	}
	return &PSF{Extent: extent, Data: make([]float64, volume.Count(extent))}
}
