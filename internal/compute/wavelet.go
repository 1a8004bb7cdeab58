package compute

import (
	"fmt"
	"math"
)

// Wavelet describes an orthonormal wavelet transform with periodic borders, over every axis longer
// than one. Each such axis is a multiple of 2^Levels. Coefficients have the image's shape.
type Wavelet struct {
	Shape Shape
	// Family is "haar" or "db4".
	Family string
	Levels int
}

// MaxWaveletTaps is the length of the longest filter.
const MaxWaveletTaps = 8

// scalingFilters holds Daubechies' low-pass filters with one and four vanishing moments.
var scalingFilters = map[string][]float64{
	"haar": {math.Sqrt2 / 2, math.Sqrt2 / 2},
	"db4": {
		0.2303778133088965, 0.7148465705529157, 0.6308807679298589, -0.027983769416859854,
		-0.18703481171909309, 0.030841381835560764, 0.0328830116668852, -0.010597401785069032,
	},
}

// Filters returns the low-pass and high-pass filters. Coefficient k of a line x is the sum over i of
// filter[i] * x[2k + i + 1 - taps/2], with the index wrapped. The low-pass half of a line comes first,
// and the next level transforms the corner that is low-pass along every axis.
func (w Wavelet) Filters() (low, high []float64) {
	low = scalingFilters[w.Family]
	high = make([]float64, len(low))
	for i := range high {
		high[i] = low[len(low)-1-i] * float64(1-i%2*2)
	}
	return low, high
}

// Level returns the shape of the corner that is left after so many levels.
func (w Wavelet) Level(level int) Shape {
	extent := w.Shape.Extent()
	for axis, n := range extent {
		extent[axis] = max(1, n>>level)
	}
	return w.Shape.WithExtent(extent)
}

// Check reports why the transform does not exist.
func (w Wavelet) Check() error {
	if scalingFilters[w.Family] == nil {
		return fmt.Errorf("unknown wavelet %q: use haar or db4", w.Family)
	}
	if w.Levels < 0 {
		return fmt.Errorf("a wavelet transform cannot have %d levels", w.Levels)
	}
	for _, n := range w.Shape.Extent() {
		if n > 1 && n>>w.Levels<<w.Levels != n {
			return fmt.Errorf("%d wavelet levels need sides that are multiples of 2^%[1]d, not %v", w.Levels, w.Shape)
		}
	}
	return nil
}
