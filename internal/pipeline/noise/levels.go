package noise

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/volume"
)

// Levels describes the values that an image takes.
type Levels struct {
	// Known counts the samples that are not missing.
	Known int
	// Density is the share of the known samples whose neighbours are known too. A few large holes leave it near 1.
	Density         float64
	Least, Greatest float64
	Mean            float64
	// Contrast is the mean distance from the mean: the scale of the data.
	Contrast float64
	// Kurtosis is 3 for a normal spread of values, and tens or hundreds for a field of stars.
	Kurtosis float64
	// Step is the least distance between two values, and Distinct their number, among some of the samples.
	Step     float64
	Distinct int

	// spread is the range of the middle half of the values, which a few bright stars or wild samples leave alone.
	spread float64
	// faint marks the histogram of few photons: mostly 0 or one step, and falling from there.
	faint bool
	// clippedBelow and clippedAbove say that samples pile up at the least or the greatest value.
	clippedBelow, clippedAbove bool
}

// TooFew reports whether too few samples are known to tell noise from content.
func (l Levels) TooFew() bool { return l.Known < tuned.fewestSamples }

// leastDensity stands in for a regular mask, which may leave no two known samples side by side.
const leastDensity = 0.2

func measureLevels(crops []volume.Image) Levels {
	values, lonely := volume.EmptyRange(), 0
	for _, t := range crops {
		values.Add(t.Data)
		for i := 1; i < len(t.Data) && values.Missing > 0; i++ {
			if math.IsNaN(t.Data[i-1]) && !math.IsNaN(t.Data[i]) {
				lonely++
			}
		}
	}
	if values.Known == 0 {
		return Levels{}
	}
	l := Levels{Known: values.Known, Least: values.Least, Greatest: values.Most}
	l.Density = max(1-float64(lonely)/float64(l.Known), leastDensity)
	l.Mean = min(max(values.Mean(), l.Least), l.Greatest)
	// An odd stride visits every column of the crops.
	stride, skip := l.Known>>14|1, 0
	some := make([]float64, 0, l.Known/stride+1)
	// In this unit no fourth power overflows.
	unit := cmp.Or(l.Greatest-l.Least, 1)
	var first, second, fourth float64
	for _, t := range crops {
		for _, v := range t.Data {
			if math.IsNaN(v) {
				continue
			}
			d := (v - l.Mean) / unit
			first, second, fourth = first+math.Abs(d), second+d*d, fourth+(d*d)*(d*d)
			if skip--; skip < 0 {
				some, skip = append(some, v), stride-1
			}
		}
	}
	l.Contrast = first / float64(l.Known) * unit
	l.Kurtosis = float64(l.Known) * fourth / cmp.Or(second*second, 1)
	l.readHistogram(some)
	return l
}

func (l *Levels) readHistogram(values []float64) {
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
	if l.Distinct = len(counts); l.Distinct > 1 {
		l.Step = gap
	}
	l.faint = values[0] == 0 && len(counts) > 2 && values[len(values)/2] <= gap && values[counts[0]+counts[1]] < 2.5*gap &&
		3*counts[1] > 4*counts[2]
	l.clippedBelow = values[0] == l.Least && !l.faint && pilesUp(counts, len(values))
	slices.Reverse(counts)
	l.clippedAbove = values[len(values)-1] == l.Greatest && pilesUp(counts, len(values))
}

// pilesUp tells a clipped end of a histogram, a spike beside a plateau, from the steep fall of faint counts.
func pilesUp(counts []int, total int) bool {
	if len(counts) < 7 {
		return false
	}
	near, far := counts[1]+counts[2]+counts[3], counts[4]+counts[5]+counts[6]
	return counts[0] > max(2*near/3, total/2000, 3) && 3*far > near
}

// Clipped returns -1 or 1 for a sample at a limit where others pile up, and else 0.
func (l *Levels) Clipped(v float64) float64 {
	switch {
	case l.clippedBelow && v == l.Least:
		return -1
	case l.clippedAbove && v == l.Greatest:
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
