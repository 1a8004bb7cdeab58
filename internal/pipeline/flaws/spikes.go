package flaws

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
)

const (
	// widestSpike is the most samples that a cosmic ray or a cluster of bad pixels may be across.
	widestSpike = 3
	// textureReach is the radius of the window in which a spike's surroundings are measured.
	textureReach = 4
	// spikeReach adds the medians within that window, and the neighbours into which a spike spills.
	spikeReach = textureReach + 2

	// A spike stands so many local standard deviations above its surroundings, and a neighbour into which it spills so many.
	spikeSigmas, spillSigmas = 7, 5
	// trackFactor is how much higher a spike of several samples must be than a lone one, since scenes
	// have glints and short lines.
	trackFactor = 3
	// shoulderSigmas is the noise that might hide a real source's shoulders.
	shoulderSigmas = 2
)

// spikeTest finds hot and dead pixels and cosmic rays. Like van Dokkum's (2001) test it goes by their
// edges. Optics give every source shoulders: the samples beside its peak are raised too. A flaw, across its
// narrow direction, has none.
type spikeTest struct {
	// hot and dead are the heights that noise does not reach.
	hot, dead threshold
	// shoulder is less than the share of its height that the sharpest real source gives the next sample.
	shoulder float64
	// tracks says that spikes of several samples are sought too.
	tracks bool
}

// spike is a sample that was found, with the local standard deviation.
type spike struct {
	index       int
	sign, sigma float64
}

func (t *spikeTest) mark(p *plane) {
	var found []spike
	least := 2 * min(t.hot.least(), t.dead.least())
	for y := range p.height {
		row := p.values[y*p.width:][:p.width]
		above, below := p.values[mirror(y-1, p.height)*p.width:][:len(row)], p.values[mirror(y+1, p.height)*p.width:][:len(row)]
		left := row[mirror(-1, len(row))]
		for x, v := range row {
			right := left
			if x+1 < len(row) {
				right = row[x+1]
			}
			// This quick test clears nearly every sample. One beside a NaN is examined.
			if !(math.Abs(2*v-left-right) < least && math.Abs(2*v-above[x]-below[x]) < least) && volume.Finite(v) &&
				!(t.withinNoise(v, (left+right)/2) && t.withinNoise(v, (above[x]+below[x])/2)) {
				found = t.examine(found, p, y, x)
			}
			left = v
		}
	}
	for _, s := range found {
		p.set(s.index, s.kind())
	}
	for _, s := range found {
		s.markSpill(p)
	}
}

func (t *spikeTest) withinNoise(v, level float64) bool {
	return v-level < t.hot.at(level) && level-v < t.dead.at(level)
}

func mirror(i, n int) int { return min(max(min(max(i, -i), 2*(n-1)-i), 0), n-1) }

func (s spike) kind() Kind {
	if s.sign > 0 {
		return Hot
	}
	return Dead
}

// examine adds a sample to those found if it is part of a spike across its row or its column.
func (t *spikeTest) examine(found []spike, p *plane, y, x int) []spike {
	if !t.tracks && !p.isolated(y, x) {
		return found
	}
	v, beside, alone := p.at(y, x), p.beside(y, x), p.lone(y, x)
	cornered := math.IsNaN(beside[0][0]+beside[0][1]) && math.IsNaN(beside[1][0]+beside[1][1])
	for axis, pair := range beside {
		level := meanOfKnown(pair[0], pair[1])
		sign, noise := 1.0, &t.hot
		if v < level {
			sign, noise = -1, &t.dead
		}
		leastHeight := noise.at(level)
		if !(sign*(v-level) >= leastHeight) {
			continue
		}
		if !alone {
			leastHeight *= trackFactor
		}
		var profile [2*widestSpike + 3]float64
		for k := range profile {
			along := k - len(profile)/2
			profile[k] = sign * p.at(y+axis*along, x+(1-axis)*along)
		}
		if allowed := t.allowedNoise(profile[:], leastHeight, alone && cornered); allowed > 0 {
			if sigma := p.texture(y*p.width + x); sigma < allowed {
				return append(found, spike{y*p.width + x, sign, sigma})
			}
		}
	}
	return found
}

// beside returns a sample's neighbours in its row and in its column.
func (p *plane) beside(y, x int) [2][2]float64 {
	return [2][2]float64{{p.at(y, x-1), p.at(y, x+1)}, {p.at(y-1, x), p.at(y+1, x)}}
}

// lone reports that a sample's row and column agree on the level that it stands out from, as on any slope.
func (p *plane) lone(y, x int) bool {
	beside := p.beside(y, x)
	row, column := meanOfKnown(beside[0][0], beside[0][1]), meanOfKnown(beside[1][0], beside[1][1])
	return math.Abs(p.at(y, x)-meanOfKnown(row, column)) > 4*math.Abs(row-column) || math.IsNaN(row+column)
}

// isolated reports that a sample's eight neighbours are much closer to each other than to it.
func (p *plane) isolated(y, x int) bool {
	v, least, most := p.at(y, x), math.Inf(1), math.Inf(-1)
	// In noise, two neighbours mostly settle it.
	if left, right := p.at(y, x-1), p.at(y, x+1); math.Abs(v-left) < 2*math.Abs(left-right) {
		return false
	}
	for otherY, otherX := range p.around(y*p.width+x, 1) {
		if other := p.at(otherY, otherX); volume.Finite(other) && (otherY != y || otherX != x) {
			if least, most = min(least, other), max(most, other); !(v < least || v > most) {
				return false
			}
		}
	}
	return max(v-most, least-v) > 2*(most-least)
}

// allowedNoise returns the local standard deviation below which the middle of a profile is part of a spike.
// oneSided lets a single sample be judged by the neighbour on one side.
func (t *spikeTest) allowedNoise(profile []float64, leastHeight float64, oneSided bool) (allowed float64) {
	middle := len(profile) / 2
	// What a Gaussian source leaves just outside a run of 1, 2 or 3 samples, as a share of its peak.
	share := t.shoulder
	for width := 1; width <= widestSpike; width, share = width+1, share*share {
		for first := middle - width + 1; first <= middle; first++ {
			before, after := profile[first-1], profile[first+width]
			base := max(before, after)
			if math.IsNaN(base) && oneSided && width == 1 {
				base = meanOfKnown(before, after)
			}
			run := profile[first:][:width]
			height := profile[middle] - base
			if !(height >= leastHeight && slices.Min(run) > base) {
				continue
			}
			shoulder := shoulderOfRun(profile[first-2 : first+width+2])
			if noise := min(height/spikeSigmas, (share*(slices.Max(run)-base)-shoulder)/shoulderSigmas); noise > allowed {
				allowed = noise
			}
		}
	}
	return allowed
}

// shoulderOfRun is how much light spills from a run into the samples beside it. The profile has two more at each end.
func shoulderOfRun(profile []float64) (shoulder float64) {
	n := len(profile)
	left, right := profile[1]-profile[0], profile[n-2]-profile[n-1]
	// A slope cancels in the mean of the two sides. So may a second star, but it leaves a step that no slope explains.
	step := math.Abs(profile[1]-profile[n-2]) - float64(n-3)*meanOfKnown(math.Abs(left), math.Abs(right))
	for _, spill := range [...]float64{math.Abs(meanOfKnown(left, right)), max(left, right) / 2, step / 2} {
		if spill > shoulder {
			shoulder = spill
		}
	}
	return shoulder
}

func meanOfKnown(a, b float64) float64 {
	switch {
	case math.IsNaN(a):
		return b
	case math.IsNaN(b):
		return a
	}
	return (a + b) / 2
}

// texture is the standard deviation of the noise and the fine detail around a sample. A track across
// the window does not raise it.
func (p *plane) texture(i int) float64 {
	residuals := make([]float64, 0, (2*textureReach+1)*(2*textureReach+1))
	for y, x := range p.around(i, textureReach) {
		if v := p.at(y, x); !math.IsNaN(v) {
			residuals = append(residuals, math.Abs(v-p.median(y*p.width+x)))
		}
	}
	// In Gaussian noise, three quarters of the samples lie within this many sigma of their 3x3 median.
	const upperQuartile = 1.15
	return order.Nth(residuals, len(residuals)*3/4) / upperQuartile
}

// median is that of the 3x3 samples around one, which must be known.
func (p *plane) median(i int) float64 {
	return order.Median(p.appendKnown(make([]float64, 0, 9), i, 1))
}

// markSpill adds the neighbours into which a spike has spilled: those that stand out from the 5x5
// samples around them.
func (s spike) markSpill(p *plane) {
	for y, x := range p.around(s.index, 1) {
		window := p.appendKnown(nil, y*p.width+x, 2)
		if len(window) == 0 {
			continue
		}
		floats.Scale(s.sign, window)
		base := order.Median(window)
		spread := base - order.Nth(window, len(window)/6)
		if s.sign*p.at(y, x)-base > spillSigmas*max(s.sigma, spread) {
			p.set(y*p.width+x, s.kind())
		}
	}
}
