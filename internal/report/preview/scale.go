package preview

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// Scale maps values to brightness, from black at Low to white at High.
type Scale struct {
	Low, High float64
	// Knee, if not 0, makes the scale asinh: linear up to about Low + Knee, logarithmic beyond.
	Knee float64
}

const (
	// saturated is the share of samples that may saturate at each end.
	saturated = 0.0005
	// leastSkew is the ratio of high - median to median - low above which the scale is asinh. A linear
	// one would show such a field, of stars or beads, as dots on black.
	leastSkew = 20
	// dimPeak is the brightness, out of 255, below which an image's peaks make it look dark.
	dimPeak = 190
	// mostSamples bounds the work of finding quantiles.
	mostSamples = 200000
)

// ScaleOf finds one scale that suits all the images, so that they can be compared. The first decides
// whether it is asinh. The others only widen it, and more of them may saturate, as deblurring overshoots.
func ScaleOf(first volume.Image, others ...volume.Image) Scale {
	values := sortedSamples(first)
	low, median, high := quantile(values, saturated), quantile(values, 0.5), quantile(values, 1-saturated)
	if low == high {
		low, high = quantile(values, 0), quantile(values, 1)
	}
	s := Scale{Low: low, High: high}
	for _, other := range others {
		values = sortedSamples(other)
		s.Low, s.High = min(s.Low, quantile(values, 40*saturated)), max(s.High, quantile(values, 1-4*saturated))
	}
	if high-median > leastSkew*(median-low) {
		s.Knee = max(2*(median-s.Low), (s.High-s.Low)/500)
	}
	return s
}

// Scales gives an image and its restoration one scale, unless that would leave the first dim.
func Scales(before, after volume.Image) (ofBefore, ofAfter Scale) {
	own, shared := ScaleOf(before), ScaleOf(before, after)
	if own.Low == own.High || shared.level(own.High) >= dimPeak {
		return shared, shared
	}
	if ofAfter = ScaleOf(after); own.Knee == 0 {
		ofAfter.Knee = 0 // Asinh for only one of them would spoil the comparison.
	}
	return own, ofAfter
}

// SymmetricScale suits a residual: zero is mid-grey.
func SymmetricScale(image volume.Image) Scale {
	values := sortedSamples(image)
	limit := max(-quantile(values, 0.002), quantile(values, 0.998))
	if limit == 0 {
		limit = max(-quantile(values, 0), quantile(values, 1))
	}
	return Scale{Low: 0 - limit, High: limit}
}

func (s Scale) String() string {
	text := fmt.Sprintf("%v to %v", brief(s.Low), brief(s.High))
	if s.Knee > 0 {
		text += ", asinh"
	}
	return text
}

// brief rounds to four digits, but leaves the counts of a camera without an exponent.
func brief(x float64) string {
	if size := math.Abs(x); size >= 1e3 && size < 1e6 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.4g", x)
}

func (s Scale) level(value float64) uint8 {
	t := (value - s.Low) / (s.High - s.Low)
	switch {
	case s.High == s.Low:
		t = 0.5
	case s.Knee > 0:
		t = math.Asinh((value-s.Low)/s.Knee) / math.Asinh((s.High-s.Low)/s.Knee)
	}
	return uint8(math.Round(255 * min(max(t, 0), 1)))
}

func sortedSamples(image volume.Image) []float64 {
	values := image.Thinned(mostSamples)
	slices.Sort(values)
	return values
}

func quantile(sorted []float64, p float64) float64 {
	if len(sorted) == 0 {
		return 0
	}
	return sorted[int(math.Round(p*float64(len(sorted)-1)))]
}
