package blind

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// spectrum is the mean periodogram of some tiles of a picture, after a filter that flattens it.
type spectrum struct {
	height, width int
	power         []float64
}

// frequency is in cycles per pixel.
func frequency(i, n int) float64 { return float64((i+n/2)%n-n/2) / float64(n) }

// laplacian is the transfer function of the five-point Laplacian, but for its sign.
func laplacian(fy, fx float64) float64 {
	return 4 - 2*math.Cos(2*math.Pi*fy) - 2*math.Cos(2*math.Pi*fx)
}

// spectrumOf takes the Laplacian first, so that the strong low frequencies do not leak into the zeros, and divides by
// it afterwards. The tiles are of one size.
func spectrumOf(tiles []volume.Image) spectrum {
	h, w := tiles[0].Shape.Height-2, tiles[0].Shape.Width-2
	s := spectrum{h, w, make([]float64, h*w)}
	field := make([]complex128, h*w)
	for _, tile := range tiles {
		for i := range field {
			y, x := i/w, i%w
			at := (y+1)*(w+2) + x + 1
			v := 4*tile.Data[at] - tile.Data[at-1] - tile.Data[at+1] - tile.Data[at-w-2] - tile.Data[at+w+2]
			if math.IsNaN(v - v) {
				v = 0
			}
			field[i] = complex(v*taper(y, h)*taper(x, w), 0)
		}
		volume.Transform(field, [3]int{1, h, w})
		for i, c := range field[1:] {
			s.power[i+1] += math.Pow(cmplx.Abs(c)/laplacian(frequency((i+1)/w, h), frequency((i+1)%w, w)), 2)
		}
	}
	return s
}

// taper is Tukey's window, flat over its middle half.
func taper(i, n int) float64 {
	return math.Pow(math.Sin(math.Pi/2*min((float64(min(i, n-1-i))+0.5)/(float64(n)/4), 1)), 2)
}

// dips returns the lags, as Y and X, at which the cepstrum has its deepest minima. A smear puts one at its own
// length. Frequencies above the cutoff, where noise may hide the zeros, are left out.
func (s spectrum) dips(cutoff, longest float64, count int) [][2]int {
	h, w := s.height, s.width
	// Taking off the mean at each radius leaves the pattern of the zeros.
	const rings = 64
	var sums, counts [rings]float64
	radius := func(i int) float64 { return math.Hypot(frequency(i/w, h), frequency(i%w, w)) }
	floor := 1e-30 * floats.Max(s.power)
	for i, p := range s.power[1:] {
		ring := int(rings * radius(i+1))
		sums[ring], counts[ring] = sums[ring]+math.Log(p+floor), counts[ring]+1
	}
	field := make([]complex128, h*w)
	for i := 1; i < len(field); i++ {
		r := radius(i)
		ring := int(rings * r)
		field[i] = complex((math.Log(s.power[i]+floor)-sums[ring]/counts[ring])*math.Exp2(-math.Pow(r/cutoff, 4)), 0)
	}
	volume.Transform(field, [3]int{1, h, w})
	at := func(y, x int) float64 { return real(field[(y+h)%h*w+(x+w)%w]) }
	var lags [][2]int
	for y := range int(longest) + 1 {
		for x := -int(longest); x <= int(longest); x++ {
			length := math.Hypot(float64(y), float64(x))
			lowest := length >= shortestSmear && length <= longest && (y > 0 || x > 0)
			for k := 0; k < 9 && lowest; k++ {
				lowest = at(y, x) <= at(y+k/3-1, x+k%3-1)
			}
			if lowest {
				lags = append(lags, [2]int{y, x})
			}
		}
	}
	slices.SortFunc(lags, func(a, b [2]int) int { return cmp.Compare(at(a[0], a[1]), at(b[0], b[1])) })
	return lags[:min(len(lags), count)]
}
