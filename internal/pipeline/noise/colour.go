package noise

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// Colour gives this correlation to a plane of white noise, in place, and keeps its variance.
func (c Correlation) Colour(plane []float64, width int, random *rand.Rand) {
	height := len(plane) / width
	deviation := floats.Norm(plane, 2) / math.Sqrt(float64(len(plane)))
	white, filters := volume.Scalar([3]int{1, height, width}, plane), [3][]float64{{1}, rootOf(c.Y), rootOf(c.X)}
	filtered := white.Resample(white.Box(), func(axis, at int, add func(int, float64)) {
		// Each line is a ring.
		n, taps := white.Shape.Extent()[axis], filters[axis]
		for k, tap := range taps {
			add((at+k+(n-1)*(len(taps)/2))%n, tap)
		}
	}).Image()
	bands := func(n int, share float64) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = deviation * math.Sqrt(share) * float64(2*random.IntN(2)-1)
		}
		return values
	}
	rows, columns, rest := bands(height, c.Rows), bands(width, c.Columns), math.Sqrt(1-c.Rows-c.Columns)
	for i := range plane {
		plane[i] = rest*filtered.Data[i] + rows[i/width] + columns[i%width]
	}
}

// rootOf returns the symmetric filter whose autocorrelation is given: the root of the power spectrum.
func rootOf(lags [Reach]float64) []float64 {
	if lags == [Reach]float64{} {
		return []float64{1}
	}
	const frequencies = 64
	taps := make([]float64, 2*Reach+1)
	for k := range frequencies {
		radians, power := math.Pi*(float64(k)+0.5)/frequencies, 1.0
		for i, r := range lags {
			power += 2 * r * math.Cos(radians*float64(i+1))
		}
		for i := range taps {
			taps[i] += math.Sqrt(max(power, 0)) * math.Cos(radians*float64(i-Reach))
		}
	}
	floats.Scale(1/floats.Norm(taps, 2), taps)
	return taps
}
