package estimate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// levels describes the values that an image takes.
type levels struct {
	// known counts the samples that are not missing.
	known int
	// density is the share of the known samples whose neighbours are known too. A few large holes leave it near 1.
	density         float64
	least, greatest float64
	mean            float64
	// contrast is the mean distance from the mean: the scale of the data.
	contrast float64
	// spread is the range of the middle half of the values, which a few bright stars or wild samples leave alone.
	spread float64
	// kurtosis is 3 for a normal spread of values, and tens or hundreds for a field of stars.
	kurtosis float64
	// step is the least distance between two values, and distinct their number, among some of the samples.
	step     float64
	distinct int
	// clippedBelow and clippedAbove say that samples pile up at the least or the greatest value.
	clippedBelow, clippedAbove bool
}

// leastDensity stands in for a regular mask, which may leave no two known samples side by side.
const leastDensity = 0.2

func measureLevels(tiles []tile) levels {
	var l levels
	var values []float64
	lonely := 0
	for _, t := range tiles {
		values = slices.Grow(values, len(t.Data)*len(tiles)-len(values))
		for i, v := range t.Data {
			if math.IsNaN(v) {
				continue
			}
			values, l.mean = append(values, v), l.mean+v
			if i > 0 && math.IsNaN(t.Data[i-1]) {
				lonely++
			}
		}
	}
	if l.known = len(values); l.known == 0 {
		return levels{}
	}
	l.least, l.greatest = floats.Min(values), floats.Max(values)
	l.density = max(1-float64(lonely)/float64(l.known), leastDensity)
	l.mean = min(max(l.mean/float64(l.known), l.least), l.greatest)
	// An odd stride visits every column of the tiles.
	stride := l.known>>14 | 1
	var some []float64
	for i, v := range values {
		l.contrast += math.Abs(v-l.mean) / float64(l.known)
		if i%stride == 0 {
			some = append(some, v)
		}
	}
	var second, fourth float64
	for _, v := range values {
		d := (v - l.mean) / cmp.Or(l.contrast, 1)
		second, fourth = second+d*d, fourth+d*d*d*d
	}
	l.kurtosis = float64(l.known) * fourth / cmp.Or(second*second, 1)
	l.readHistogram(some)
	return l
}

func (l *levels) readHistogram(values []float64) {
	slices.Sort(values)
	l.spread = values[3*len(values)/4] - values[len(values)/4]
	var counts []int
	gap := math.Inf(1)
	for i, v := range values {
		if i == 0 || v > values[i-1] {
			counts = append(counts, 0)
		}
		if i > 0 && v > values[i-1] {
			gap = min(gap, v-values[i-1])
		}
		counts[len(counts)-1]++
	}
	if l.distinct = len(counts); l.distinct > 1 {
		l.step = gap
	}
	l.clippedBelow = values[0] == l.least && pilesUp(counts, len(values))
	slices.Reverse(counts)
	l.clippedAbove = values[len(values)-1] == l.greatest && pilesUp(counts, len(values))
}

// pilesUp tells a clipped end of a histogram, a spike beside a plateau, from the steep fall of faint counts.
func pilesUp(counts []int, total int) bool {
	if len(counts) < 7 {
		return false
	}
	near, far := counts[1]+counts[2]+counts[3], counts[4]+counts[5]+counts[6]
	return counts[0] > max(2*near/3, total/2000, 3) && 3*far > near
}

// clipped returns -1 or 1 for a sample at a limit where others pile up, and else 0.
func (l levels) clipped(v float64) float64 {
	switch {
	case l.clippedBelow && v == l.least:
		return -1
	case l.clippedAbove && v == l.greatest:
		return 1
	}
	return 0
}

// clippedVariance is the variance left to a standard normal variate when a share of it is clipped.
func clippedVariance(share float64) float64 {
	if share == 0 {
		return 1
	}
	limit := distuv.UnitNormal.Quantile(share)
	density := distuv.UnitNormal.Prob(limit)
	mean := limit*share + density
	return limit*limit*share + 1 - share + limit*density - mean*mean
}
