package blind

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// spectrum is the mean periodogram of some tiles of a picture, after a filter that flattens it.
type spectrum struct {
	height, width int
	power         []float64
}

// frequency is that of a bin, in cycles per pixel.
func (s spectrum) frequency(i int) (fy, fx float64) {
	return volume.Frequency(i/s.width, s.height), volume.Frequency(i%s.width, s.width)
}

// laplacian is the transfer function of the five-point Laplacian, but for its sign.
func laplacian(fy, fx float64) float64 {
	return 4 - 2*math.Cos(2*math.Pi*fy) - 2*math.Cos(2*math.Pi*fx)
}

// spectrumOf takes the Laplacian first, so that the strong low frequencies do not leak into the zeros, and divides by
// it afterwards. The tiles are of one size.
func spectrumOf(tiles []volume.Image) spectrum {
	h, w := tiles[0].Shape.Height-2, tiles[0].Shape.Width-2
	s, window := spectrum{h, w, make([]float64, h*w)}, volume.Tukey(h, w, 0.5)
	for _, tile := range tiles {
		flattened := tile.Laplacian(1)
		flattened.FillMissing(0)
		floats.Mul(flattened.Data, window)
		flattened.AddPower(s.power)
	}
	for i := range s.power {
		s.power[i] /= math.Pow(laplacian(s.frequency(i))/4, 2)
	}
	s.power[0] = 0
	return s
}

// dips returns the lags at which the cepstrum has its deepest minima. A smear puts one at its own
// length. Frequencies above the cutoff, where noise may hide the zeros, are left out.
func (s spectrum) dips(cutoff, longest float64, count int) [][3]int {
	h, w := s.height, s.width
	// Taking off the mean at each radius leaves the pattern of the zeros.
	const rings = 64
	var sums, counts [rings]float64
	radius := func(i int) float64 { return math.Hypot(s.frequency(i)) }
	floor := 1e-30 * floats.Max(s.power)
	for i, p := range s.power[1:] {
		ring := int(rings * radius(i+1))
		sums[ring], counts[ring] = sums[ring]+math.Log(p+floor), counts[ring]+1
	}
	field := make([]float64, h*w)
	for i := 1; i < len(field); i++ {
		r := radius(i)
		ring := int(rings * r)
		field[i] = (math.Log(s.power[i]+floor) - sums[ring]/counts[ring]) * math.Exp2(-math.Pow(r/cutoff, 4))
	}
	depths := volume.Scalar([3]int{1, h, w}, field)
	for i, c := range depths.Transform() {
		depths.Data[i] = -real(c)
	}
	return depths.Unwrapped().Maxima(count, func(lag [3]int, _ float64) bool {
		length := math.Hypot(float64(lag[1]), float64(lag[2]))
		return length >= shortestSmear && length <= longest && (lag[1] > 0 || lag[1] == 0 && lag[2] > 0)
	})
}
