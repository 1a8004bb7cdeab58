package flaws

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/sys/order"
)

// excess is how far a sample lies from the mean of the two beside it, which is its level.
type excess struct {
	level, height float64
	// floor is the lower of the two, and isolated says that one of the three is.
	floor    float64
	isolated bool
}

// tail gives, for each level, an excess that about one sound sample in a million reaches. It is read off
// the image's own excesses, so it allows for shot noise, for the lone photons of a dark confocal image
// and for a photograph's texture, with no model of any of them.
type tail struct {
	// Each height holds up to its level, and the last one beyond.
	levels, heights []float64
}

const (
	// fewestExcesses is what it takes to judge a tail, and groupExcesses to split the levels.
	fewestExcesses, groupExcesses = 64, 600
	mostGroups                    = 8
)

// tailOf changes its argument. With too few excesses no height is beyond the noise.
func tailOf(excesses []excess) (t tail) {
	if len(excesses) < fewestExcesses {
		return tail{[]float64{0}, []float64{math.Inf(1)}}
	}
	// Flaws that are rare in the image may be common at one level.
	gross := 3 * beyond(excesses)
	excesses = slices.DeleteFunc(excesses, func(e excess) bool { return e.height > gross })
	excesses = order.By(excesses, func(e excess) float64 { return e.level })
	size := max(groupExcesses, len(excesses)/mostGroups)
	for len(excesses) > 0 {
		n := min(size, len(excesses))
		for n < len(excesses) && (excesses[n].level == excesses[n-1].level || len(excesses)-n < size/2) {
			n++
		}
		t.levels, t.heights = append(t.levels, excesses[n-1].level), append(t.heights, beyond(excesses[:n]))
		excesses = excesses[n:]
	}
	return t
}

// beyond extrapolates the tail of some excesses. An exponential one falls to a third between the two
// quantiles, and so to 1e-6 in nine such steps. Flaws in under one sample of a hundred move neither.
func beyond(excesses []excess) float64 {
	heights := make([]float64, len(excesses))
	for i, e := range excesses {
		heights[i] = e.height
	}
	near, far := order.Nth(heights, len(heights)*90/100), order.Nth(heights, len(heights)*97/100)
	return max(far+9*(far-near), 3*far)
}

func (t *tail) at(level float64) float64 {
	i := 0
	for i < len(t.levels)-1 && level > t.levels[i] {
		i++
	}
	return t.heights[i]
}

func (t *tail) least() float64 { return slices.Min(t.heights) }

// relief collects what a spikeTest is made from.
type relief struct {
	above, below []excess
	// shoulders has, for some peaks, the share of their height that the samples beside them have.
	shoulders []float64
}

// mostPeaks bounds those that are kept of a plane.
const mostPeaks = 512

// add takes the excess of one sample in so many, and the plane's clear peaks.
func (r *relief) add(p *plane, every int) {
	var heights []float64
	for k := 0; k*every < len(p.values); k++ {
		// The jitter keeps the samples from falling into step with the rows.
		i := k*every + k*k%every
		y, x := i/p.width, i%p.width
		dy, dx := k%2, 1-k%2
		before, after := p.at(y-dy, x-dx), p.at(y+dy, x+dx)
		e := excess{level: (before + after) / 2, floor: min(before, after)}
		e.isolated = p.isolated(y, x) || finite(e.level) && (p.isolated(y-dy, x-dx) || p.isolated(y+dy, x+dx))
		switch e.height = p.at(y, x) - e.level; {
		case e.height > 0:
			r.above, heights = append(r.above, e), append(heights, e.height)
		case e.height < 0:
			e.height = -e.height
			r.below = append(r.below, e)
		}
	}
	if len(heights) > 0 {
		r.addPeaks(p, 4*order.Median(heights))
	}
}

// addPeaks keeps the maxima along rows whose shoulders stand clear of the noise. Those are real.
func (r *relief) addPeaks(p *plane, noise float64) {
	var shares []float64
	for row := range slices.Chunk(p.values, p.width) {
		for x := 2; x < len(row)-2; x++ {
			v, ground := row[x], (row[x-2]+row[x+2])/2
			if !(v-ground > 4*noise) || v <= max(row[x-2], row[x-1], row[x+1], row[x+2]) {
				continue
			}
			// For a Gaussian, the geometric mean does not depend on where between the samples it lies.
			left, right := row[x-1]-ground, row[x+1]-ground
			if share := math.Sqrt(left*right) / (v - ground); min(left, right) > noise && share > leastShoulder {
				shares = append(shares, share)
			}
		}
	}
	for i := 0; i < len(shares); i += len(shares)/mostPeaks + 1 {
		r.shoulders = append(r.shoulders, shares[i])
	}
}

// dropRash takes out the excesses of bad pixels that are so many that they would pass for noise. Lone photons
// look the same, but the brightest parts of their image are noisier still.
func (r *relief) dropRash() {
	const brightest, beyondNoise = 32, 12
	if len(r.above) < fewestExcesses {
		return
	}
	r.above = order.By(r.above, func(e excess) float64 { return -e.floor })
	slices.SortFunc(r.above[:brightest], func(a, b excess) int { return cmp.Compare(a.height, b.height) })
	bound := beyondNoise * r.above[brightest/2].height
	flawed := func(e excess) bool { return e.isolated && e.height > bound }
	// In a sharp picture most of the great excesses are edges.
	balance := 0
	for _, e := range slices.Concat(r.above, r.below) {
		balance += 2*one(flawed(e)) - one(e.height > bound)
	}
	if balance > 0 {
		r.above, r.below = slices.DeleteFunc(r.above, flawed), slices.DeleteFunc(r.below, flawed)
	}
}

// A Gaussian source one pixel wide at half its height gives the next sample 6% of it, and one of two
// pixels 50%. Without a PSF, nothing says that an image holds no source narrower than those it shows.
const leastShoulder, usualShoulder, mostShoulder = 0.04, 0.2, 0.45

// spikeTest takes the share of its peak that the PSF gives the next sample, or 0 without one.
func (r *relief) spikeTest(psfShoulder float64, tracks bool) *spikeTest {
	r.dropRash()
	t := &spikeTest{
		hot: tailOf(r.above), dead: tailOf(r.below), tracks: tracks,
		shoulder: min(max(0.6*psfShoulder, usualShoulder), mostShoulder),
	}
	if math.IsInf(min(t.hot.least(), t.dead.least()), 1) {
		return nil
	}
	if len(r.shoulders) > 0 {
		t.shoulder = min(t.shoulder, max(0.6*order.Nth(r.shoulders, len(r.shoulders)/10), leastShoulder))
	}
	return t
}
