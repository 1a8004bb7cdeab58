package flaws

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// ceiling is the range of values that are clipped.
type ceiling struct {
	from, to float64
	known    bool
}

func (c ceiling) mark(p *plane) {
	if !c.known {
		return
	}
	for i, v := range p.values {
		if v >= c.from && v <= c.to && volume.Finite(v) {
			p.set(i, Clipped)
		}
	}
}

// topValues is how many of the greatest values a histogramTop counts.
const topValues = 9

// histogramTop is the top of an image's histogram, from the greatest value down.
type histogramTop struct {
	values []float64
	counts []int64
}

func (s *histogramTop) add(samples []float64) {
	least := s.least()
	for _, v := range samples {
		if v >= least && volume.Finite(v) {
			s.count(v)
			least = s.least()
		}
	}
}

// least is the least value that would be counted.
func (s *histogramTop) least() float64 {
	if len(s.values) < topValues {
		return math.Inf(-1)
	}
	return s.values[topValues-1]
}

func (s *histogramTop) count(v float64) {
	i := 0
	for i < len(s.values) && s.values[i] > v {
		i++
	}
	if i == len(s.values) || s.values[i] != v {
		n := min(len(s.values), topValues-1)
		s.values, s.counts = slices.Insert(s.values[:n], i, v), slices.Insert(s.counts[:n], i, 0)
	}
	s.counts[i]++
}

// adcMaxima are the greatest values of analogue-to-digital converters of 8 to 16 bits.
var adcMaxima = []float64{1<<8 - 1, 1<<10 - 1, 1<<12 - 1, 1<<14 - 1, 1<<15 - 1, 1<<16 - 1}

// ceiling finds clipping as a spike in the histogram at its greatest value, where it should thin out.
// A few samples suffice at the maximum of a converter or of the type. Elsewhere it takes more, and an image with noise,
// since the brightest part of a drawing is flat too.
func (s *histogramTop) ceiling(typeTop float64, noisy bool) ceiling {
	if len(s.values) < topValues {
		return ceiling{}
	}
	top, piled, usual := s.values[0], s.counts[0], slices.Max(s.counts[1:])
	expected := top == typeTop || slices.Contains(adcMaxima, top)
	if expected && piled > usual || noisy && piled >= 4*usual+4 {
		return ceiling{top, top, true}
	}
	return ceiling{}
}

// likelyCeiling is where the samples that a survey has not seen would be clipped.
func (s *histogramTop) likelyCeiling(typeTop float64) ceiling {
	if typeTop == 0 || len(s.values) < topValues {
		return ceiling{}
	}
	top := typeTop
	if i, _ := slices.BinarySearch(adcMaxima, s.values[0]); i < len(adcMaxima) {
		top = min(top, adcMaxima[i])
	}
	return ceiling{top, top, true}
}

// FillHollows fills the local minima among the clipped samples of a deblurred plane, by morphological reconstruction:
// each rises to the level at which it would overflow. The data do not support such a minimum. It appears where a smooth
// prior overshoots at the rim, or has yet to lift the middle. Nothing overflows the plane's edges, so tiles fill a hollow
// that they share.
func FillHollows(plane []float64, width int, clipped []int) {
	original := make([]float64, len(clipped))
	for k, i := range clipped {
		original[k], plane[i] = plane[i], math.Inf(1)
	}
	// lower lets a sample fall to its lowest neighbour, but not below its original value.
	lower := func(k int) bool {
		i := clipped[k]
		level := plane[i]
		for side, j := range [...]int{i - 1, i + 1, i - width, i + width} {
			if j >= 0 && j < len(plane) && (side > 1 || j/width == i/width) {
				level = min(level, plane[j])
			}
		}
		before := plane[i]
		plane[i] = max(level, original[k])
		return plane[i] < before
	}
	for changed := true; changed; {
		changed = false
		// A sweep forwards, and one back.
		for k := range 2 * len(clipped) {
			changed = lower(min(k, 2*len(clipped)-1-k)) || changed
		}
	}
	for k, i := range clipped {
		if math.IsInf(plane[i], 1) {
			plane[i] = original[k] // The whole plane is clipped.
		}
	}
}
