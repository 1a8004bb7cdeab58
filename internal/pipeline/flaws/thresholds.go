package flaws

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
)

// deviation is how far a sample lies from the mean of the two beside it, which is its level.
type deviation struct {
	level, height float64
	// floor is the lower of those two, and isolated says that one of the three samples is an isolated extreme.
	floor    float64
	isolated bool
}

// threshold gives, for each level, a deviation that about one good sample in a million reaches. It is extrapolated from
// the image's own deviations, so it allows for shot noise, for the lone photons of a dark confocal image
// and for a photograph's texture, with no model of any of them.
type threshold struct {
	// Each height holds up to its level, and the last one beyond.
	levels, heights []float64
}

const (
	// fewestDeviations is what it takes to set a threshold, and groupDeviations to set one for a range of levels.
	fewestDeviations, groupDeviations = 64, 600
	mostGroups                        = 8
)

// thresholdOf changes its argument. With too few deviations no height is beyond the noise.
func thresholdOf(deviations []deviation) (t threshold) {
	if len(deviations) < fewestDeviations {
		return threshold{[]float64{0}, []float64{math.Inf(1)}}
	}
	// Flaws that are rare in the image may be common at one level, so gross ones are dropped first.
	gross := 3 * extrapolateTail(deviations)
	deviations = slices.DeleteFunc(deviations, func(e deviation) bool { return e.height > gross })
	deviations = order.By(deviations, func(e deviation) float64 { return e.level })
	size := max(groupDeviations, len(deviations)/mostGroups)
	for len(deviations) > 0 {
		n := min(size, len(deviations))
		for n < len(deviations) && (deviations[n].level == deviations[n-1].level || len(deviations)-n < size/2) {
			n++
		}
		t.levels, t.heights = append(t.levels, deviations[n-1].level), append(t.heights, extrapolateTail(deviations[:n]))
		deviations = deviations[n:]
	}
	return t
}

// extrapolateTail returns the height that one deviation in a million reaches. An exponential tail falls to a third between
// the two quantiles, and so to 1e-6 in nine such steps. Flaws in under one sample of a hundred move neither quantile.
func extrapolateTail(deviations []deviation) float64 {
	heights := order.Keys(deviations, func(e deviation) float64 { return e.height })
	near, far := order.Nth(heights, len(heights)*90/100), order.Nth(heights, len(heights)*97/100)
	return max(far+9*(far-near), 3*far)
}

func (t *threshold) at(level float64) float64 {
	i := 0
	for i < len(t.levels)-1 && level > t.levels[i] {
		i++
	}
	return t.heights[i]
}

func (t *threshold) least() float64 { return slices.Min(t.heights) }

// spikeSurvey collects what a spikeTest is made from.
type spikeSurvey struct {
	above, below []deviation
	// shoulders has, for some peaks, the share of their height that the samples beside them have.
	shoulders []float64
}

// mostPeaks bounds those that are kept of a plane.
const mostPeaks = 512

// add takes the deviation of one sample in so many, and the plane's clear peaks.
func (s *spikeSurvey) add(p *plane, every int) {
	var heights []float64
	for k := 0; k*every < len(p.values); k++ {
		// The jitter keeps the samples from falling into step with the rows.
		i := k*every + k*k%every
		y, x := i/p.width, i%p.width
		dy, dx := k%2, 1-k%2
		before, after := p.at(y-dy, x-dx), p.at(y+dy, x+dx)
		e := deviation{level: (before + after) / 2, floor: min(before, after)}
		e.isolated = p.isolated(y, x) || volume.Finite(e.level) && (p.isolated(y-dy, x-dx) || p.isolated(y+dy, x+dx))
		switch e.height = p.at(y, x) - e.level; {
		case e.height > 0:
			s.above, heights = append(s.above, e), append(heights, e.height)
		case e.height < 0:
			e.height = -e.height
			s.below = append(s.below, e)
		}
	}
	if len(heights) > 0 {
		s.addPeaks(p, 4*order.Median(heights))
	}
}

// addPeaks keeps the maxima along rows whose shoulders stand clear of the noise. Those are real.
func (s *spikeSurvey) addPeaks(p *plane, noise float64) {
	var shares []float64
	for row := range slices.Chunk(p.values, p.width) {
		for x := 2; x < len(row)-2; x++ {
			v, base := row[x], (row[x-2]+row[x+2])/2
			if !(v-base > 4*noise) || v <= max(row[x-2], row[x-1], row[x+1], row[x+2]) {
				continue
			}
			// For a Gaussian, the geometric mean does not depend on where between the samples it lies.
			left, right := row[x-1]-base, row[x+1]-base
			if share := math.Sqrt(left*right) / (v - base); min(left, right) > noise && share > leastShoulder {
				shares = append(shares, share)
			}
		}
	}
	for i := 0; i < len(shares); i += len(shares)/mostPeaks + 1 {
		s.shoulders = append(s.shoulders, shares[i])
	}
}

// dropBadPixels takes out the deviations of bad pixels that are so many that they would pass for noise. Lone photons
// look the same, but the brightest parts of their image are noisier still.
func (s *spikeSurvey) dropBadPixels() {
	const brightest, beyondNoise = 32, 12
	if len(s.above) < fewestDeviations {
		return
	}
	s.above = order.By(s.above, func(e deviation) float64 { return -e.floor })
	slices.SortFunc(s.above[:brightest], func(a, b deviation) int { return cmp.Compare(a.height, b.height) })
	bound := beyondNoise * s.above[brightest/2].height
	flawed := func(e deviation) bool { return e.isolated && e.height > bound }
	// In a sharp picture most of the great deviations are edges.
	balance := 0
	for _, e := range slices.Concat(s.above, s.below) {
		balance += 2*one(flawed(e)) - one(e.height > bound)
	}
	if balance > 0 {
		s.above, s.below = slices.DeleteFunc(s.above, flawed), slices.DeleteFunc(s.below, flawed)
	}
}

// A Gaussian source one pixel wide at half its height gives the next sample 6% of it, and one of two
// pixels 50%. Without a PSF, nothing says that an image holds no source narrower than those it shows.
const leastShoulder, usualShoulder, mostShoulder = 0.04, 0.2, 0.45

// spikeTest makes the test. psfShoulder is the share of its peak that the PSF gives the next sample, or 0 without one.
func (s *spikeSurvey) spikeTest(psfShoulder float64, tracks bool) *spikeTest {
	s.dropBadPixels()
	t := &spikeTest{
		hot: thresholdOf(s.above), dead: thresholdOf(s.below), tracks: tracks,
		shoulder: min(max(0.6*psfShoulder, usualShoulder), mostShoulder),
	}
	if math.IsInf(min(t.hot.least(), t.dead.least()), 1) {
		return nil
	}
	if len(s.shoulders) > 0 {
		t.shoulder = min(t.shoulder, max(0.6*order.Nth(s.shoulders, len(s.shoulders)/10), leastShoulder))
	}
	return t
}
