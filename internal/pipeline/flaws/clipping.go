package flaws

import (
	"math"
	"slices"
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
		if v >= c.from && v <= c.to && finite(v) {
			p.set(i, Clipped)
		}
	}
}

// summitValues is how many of the greatest values a summit counts.
const summitValues = 9

// summit is the top of an image's histogram, from the greatest value down.
type summit struct {
	values []float64
	counts []int64
}

func (s *summit) add(samples []float64) {
	least := s.least()
	for _, v := range samples {
		if v >= least && finite(v) {
			s.count(v)
			least = s.least()
		}
	}
}

// least is the least value that would be counted.
func (s *summit) least() float64 {
	if len(s.values) < summitValues {
		return math.Inf(-1)
	}
	return s.values[summitValues-1]
}

func (s *summit) count(v float64) {
	i := 0
	for i < len(s.values) && s.values[i] > v {
		i++
	}
	if i == len(s.values) || s.values[i] != v {
		n := min(len(s.values), summitValues-1)
		s.values, s.counts = slices.Insert(s.values[:n], i, v), slices.Insert(s.counts[:n], i, 0)
	}
	s.counts[i]++
}

// converterTops are the greatest values of converters of 8 to 16 bits.
var converterTops = []float64{1<<8 - 1, 1<<10 - 1, 1<<12 - 1, 1<<14 - 1, 1<<15 - 1, 1<<16 - 1}

// ceiling finds clipping as samples that pile up at the greatest value, where a histogram should thin out.
// A few suffice at the top of a converter or of the type. Elsewhere it takes more, and an image with noise,
// since the brightest part of a drawing is flat too.
func (s *summit) ceiling(typeTop float64, noisy bool) ceiling {
	if len(s.values) < summitValues {
		return ceiling{}
	}
	top, piled, usual := s.values[0], s.counts[0], slices.Max(s.counts[1:])
	expected := top == typeTop || slices.Contains(converterTops, top)
	if expected && piled > usual || noisy && piled >= 4*usual+4 {
		return ceiling{top, top, true}
	}
	return ceiling{}
}

// likelyCeiling is where the samples that a survey has not seen would be clipped.
func (s *summit) likelyCeiling(typeTop float64) ceiling {
	if typeTop == 0 || len(s.values) < summitValues {
		return ceiling{}
	}
	top := typeTop
	if i, _ := slices.BinarySearch(converterTops, s.values[0]); i < len(converterTops) {
		top = min(top, converterTops[i])
	}
	return ceiling{top, top, true}
}

// FillHollows raises each hollow within the clipped samples of a deblurred plane to the lowest pass out of it. The data
// say nothing for such a hollow: it is left where a smooth prior overshoots at the rim, or has yet to lift the middle.
// The plane's edges hold like walls, so that tiles fill a hollow that they share.
func FillHollows(plane []float64, width int, clipped []int) {
	floors := make([]float64, len(clipped))
	for k, i := range clipped {
		floors[k], plane[i] = plane[i], math.Inf(1)
	}
	drain := func(k int) bool {
		i := clipped[k]
		level := plane[i]
		for side, j := range [...]int{i - 1, i + 1, i - width, i + width} {
			if j >= 0 && j < len(plane) && (side > 1 || j/width == i/width) {
				level = min(level, plane[j])
			}
		}
		before := plane[i]
		plane[i] = max(level, floors[k])
		return plane[i] < before
	}
	for draining := true; draining; {
		draining = false
		for k := range 2 * len(clipped) {
			draining = drain(min(k, 2*len(clipped)-1-k)) || draining
		}
	}
	for k, i := range clipped {
		if math.IsInf(plane[i], 1) {
			plane[i] = floors[k] // The whole plane is clipped.
		}
	}
}
