// Package flaws finds the samples of an image that do not measure the scene: clipped ones, hot and dead
// pixels, cosmic rays and padding. It also tests a solve's residual against the noise.
//
// [Survey] derives a few [Rules] from the whole image. They classify each sample by those
// within [Reach] of it in its own plane, so a tile's decisions equal the whole image's.
package flaws

import (
	"iter"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// Kind is what is wrong with a sample. Users see the numbers, in the masks that are written for them.
type Kind uint8

// The kinds.
const (
	Good Kind = iota
	// Clipped samples say only that the truth is at least their value.
	Clipped
	// Hot samples are brighter, and Dead ones darker, than any optics could make them beside their
	// neighbours. Cosmic rays are hot.
	Hot
	Dead
	// Padding is a constant that stands where nothing was measured.
	Padding
	// Transparent samples have an alpha of 0.
	Transparent
)

// Counts has the number of samples of each kind. Good ones are not counted.
type Counts [Transparent + 1]int64

// Count counts the flaws among some kinds.
func Count(kinds []Kind) (c Counts) {
	for _, kind := range kinds {
		if kind != Good {
			c[kind]++
		}
	}
	return c
}

// Rules decide which samples of one channel are flawed. The zero value finds none.
type Rules struct {
	ceiling ceiling
	pads    []pad
	// spikes is nil if the image has too little noise to judge a sample by.
	spikes *spikeTest
}

// saturate takes the samples at or above a level as clipped, even where they look like padding.
func (r *Rules) saturate(level float64) {
	r.ceiling = ceiling{level, math.Inf(1), true}
	r.pads = slices.DeleteFunc(r.pads, func(p pad) bool { return p.value >= level })
}

// Reach is how far, along depth, height and width, the samples lie that are used to classify one.
var Reach = [3]int{0, padReach + spikeReach, padReach + spikeReach}

// Classify returns the kind of each sample in a box, in the order of an image of that box, or nil if all
// are good. The image must cover the box grown by [Reach]. Samples that are not finite count as good.
func (r Rules) Classify(image volume.Image, within volume.Box) []Kind {
	s, shape := image.Shape, image.Shape.WithExtent(within.Extent())
	var kinds []Kind
	p := plane{height: s.Height, width: s.Width, kinds: make([]Kind, s.Height*s.Width)}
	top, left := within.Min[1]-image.Origin[1], within.Min[2]-image.Origin[2]
	for c := range s.Components {
		for z := range shape.Depth {
			p.values = image.Row(c, [3]int{within.Min[0] + z, image.Origin[1], image.Origin[2]}, len(p.kinds))
			if !r.mark(&p) {
				continue
			}
			if kinds == nil {
				kinds = make([]Kind, shape.Len())
			}
			for y := range shape.Height {
				copy(kinds[((c*shape.Depth+z)*shape.Height+y)*shape.Width:][:shape.Width], p.kinds[(top+y)*s.Width+left:])
			}
			clear(p.kinds)
		}
	}
	return kinds
}

// mark classifies a plane, and reports whether it has any flaw. A hot pixel at the ceiling is hot, not clipped: the scene
// is not "at least" that bright.
func (r Rules) mark(p *plane) bool {
	p.marked = false
	for _, pad := range r.pads {
		pad.mark(p)
	}
	if r.spikes != nil {
		r.spikes.mark(p)
	}
	r.ceiling.mark(p)
	return p.marked
}

// plane is one component of one slice, with the kinds that have been found in it.
type plane struct {
	height, width int
	values        []float64
	kinds         []Kind
	marked        bool
}

func (p *plane) holds(y, x int) bool { return y >= 0 && y < p.height && x >= 0 && x < p.width }

// at returns a sample, or NaN where nothing was measured.
func (p *plane) at(y, x int) float64 {
	if !p.holds(y, x) || p.kinds[y*p.width+x] == Padding {
		return math.NaN()
	}
	v := p.values[y*p.width+x]
	return v + (v - v) // An infinity becomes NaN.
}

// set marks a sample, unless it has a flaw already.
func (p *plane) set(i int, kind Kind) {
	if p.kinds[i] == Good {
		p.kinds[i], p.marked = kind, true
	}
}

// around yields the places of the plane in a square window about sample i.
func (p *plane) around(i, radius int) iter.Seq2[int, int] {
	return func(yield func(y, x int) bool) {
		y0, x0 := i/p.width, i%p.width
		for y := max(y0-radius, 0); y <= min(y0+radius, p.height-1); y++ {
			for x := max(x0-radius, 0); x <= min(x0+radius, p.width-1); x++ {
				if !yield(y, x) {
					return
				}
			}
		}
	}
}

// appendKnown appends the values in that window, where they were measured.
func (p *plane) appendKnown(values []float64, i, radius int) []float64 {
	for y, x := range p.around(i, radius) {
		if v := p.at(y, x); !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	return values
}

func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
