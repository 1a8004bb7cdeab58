package estimate

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// noiseModel is what the risk estimate assumes of the noise.
type noiseModel struct {
	Noise
	variance line
	// photon is the step in which counts change, and 0 for other noise.
	photon float64
}

// modelOf believes that counts are Poisson unless they clearly are not, and else what was measured.
func modelOf(n Noise, poisson bool) noiseModel {
	switch {
	case poisson && n.excess() == 1 && !n.Correlated:
		return noiseModel{n, line{slope: 1}, 1}
	case n.Gain > 0:
		return noiseModel{n, line{n.Gain, -n.Gain * n.Offset}, n.Gain}
	}
	return noiseModel{n, line{intercept: n.average() * n.average()}, 0}
}

// probe returns a random change of the sample that has the noise's covariance times size squared.
func (m noiseModel) probe(s sample, size float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	change := make([]float64, len(s.data.Data))
	if m.Correlated {
		m.fillCorrelated(change, s.data.Shape, random)
	}
	for i, z := range s.data.Data {
		variance := max(m.variance.at(z), 0)
		draw, deviation := random.Float64(), size*math.Sqrt(variance)
		switch room := s.room(i); {
		case !(deviation > 0 && room > 0) || m.silent(s.data, i):
			change[i] = 0
		case m.Correlated:
			change[i] = max(change[i]*deviation, -room)
		default:
			// The risk of counts depends on what removing a whole photon does. So faint counts step
			// down by one, seldom, and up by a little, often; the mean stays 0.
			down := deviation
			if m.photon > 0 {
				down = max(down, min(m.photon, variance/m.photon))
			}
			down = min(down, room)
			up := deviation * deviation / down
			change[i] = up
			if draw*(up+down) < up {
				change[i] = -down
			}
		}
	}
	return change
}

// room is how far a sample may fall without leaving the domain of the data term.
func (s sample) room(i int) float64 {
	switch z := s.data.Data[i]; s.spec.Fidelity {
	case compute.Squares:
		return math.Inf(1)
	case compute.WLS:
		return min(z, (z+s.background(i))/2)
	default:
		return z
	}
}

func (s sample) background(i int) float64 {
	switch {
	case s.spec.Fidelity == compute.Squares:
		return 0
	case s.spec.BackgroundImage != nil:
		return s.spec.BackgroundImage[i]
	}
	return s.spec.Background
}

// silent reports whether a sample does not respond to noise, because it is clipped or is padding.
func (m noiseModel) silent(image volume.Image, i int) bool {
	return m.clipped(image.Data[i]) != 0 || m.photon == 0 && m.Sigma > 2*m.step && level(image, i)
}

// level reports whether a sample equals the two on either side of it.
func level(image volume.Image, i int) bool {
	x := i % image.Shape.Width
	for _, v := range image.Data[i-min(x, 2) : i+min(image.Shape.Width-x, 3)] {
		if v != image.Data[i] {
			return false
		}
	}
	return image.Shape.Width > 4
}

// reference is what a prediction is compared with: the data less the background, with each clipped
// sample moved to where it would lie, on average, had it not been clipped.
func (m noiseModel) reference(s sample) []float64 {
	const overshoot = 0.65
	values := make([]float64, len(s.data.Data))
	for i, z := range s.data.Data {
		values[i] = z - s.background(i)
		if m.photon == 0 && !level(s.data, i) {
			values[i] += m.clipped(z) * overshoot * m.Sigma
		}
	}
	return values
}

// fillCorrelated makes noise of variance one with the measured spectrum, block by block.
func (m noiseModel) fillCorrelated(field []float64, shape volume.Shape, random *rand.Rand) {
	rows, width := len(field)/shape.Width, shape.Width
	for y := 0; y < rows; y += side {
		for x := 0; x < width; x += side {
			var values [area]float64
			for rank, wave := range cosines() {
				sign := float64(2*random.IntN(2) - 1)
				power := m.spectrum[bandOf(rank, area)]
				if rank == 0 {
					// A block's mean is mostly scene, so its noise cannot be measured: continue the curve.
					power *= math.Sqrt(max(m.spectrum[0]/m.spectrum[1], 1))
				}
				floats.AddScaled(values[:], sign*math.Sqrt(power), wave)
			}
			for row := range min(side, rows-y) {
				copy(field[(y+row)*width+x:(y+row+1)*width], values[row*side:][:side])
			}
		}
	}
}
