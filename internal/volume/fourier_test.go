package volume

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

func TestTransformFollowsTheDefinition(t *testing.T) {
	for _, extent := range [][3]int{{2, 3, 5}, {1, 4, 3}, {3, 1, 2}} {
		points := slices.Collect(Box{Max: extent}.Points())
		values := make([]float64, len(points))
		for i := range values {
			values[i] = float64(i*i%7 - i%3)
		}
		got := Scalar(extent, values).Transform()
		for i, frequency := range points {
			var want complex128
			for j, at := range points {
				turns := 0.0
				for axis, n := range extent {
					turns += float64(frequency[axis]*at[axis]) / float64(n)
				}
				want += cmplx.Rect(values[j], -2*math.Pi*turns)
			}
			if cmplx.Abs(got[i]-want) > 1e-11 {
				t.Errorf("%v at %v: got %v, want %v", extent, frequency, got[i], want)
			}
		}
	}
}
