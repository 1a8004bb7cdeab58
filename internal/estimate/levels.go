package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// levels describes the values that an image takes.
type levels struct {
	// known counts the samples that are not missing.
	known           int
	least, greatest float64
	mean            float64
	// contrast is the mean distance from the mean: the scale of the data.
	contrast float64
	// step is the distance between neighbouring values, if there are enough of them to tell.
	step float64
	// clippedBelow and clippedAbove say that samples pile up at the least or the greatest value.
	clippedBelow, clippedAbove bool
}

func measureLevels(tiles []tile) levels {
	l := levels{least: math.Inf(1), greatest: math.Inf(-1)}
	var values []float64
	for _, t := range tiles {
		for _, v := range t.Data {
			if !math.IsNaN(v) {
				values = append(values, v)
				l.least, l.greatest, l.mean = min(l.least, v), max(l.greatest, v), l.mean+v
			}
		}
	}
	if l.known = len(values); l.known == 0 {
		return levels{}
	}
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
	l.readHistogram(some)
	return l
}

func (l *levels) readHistogram(values []float64) {
	slices.Sort(values)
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
	// The few values of a drawing are its content, not its precision.
	if len(counts) >= 32 {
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
