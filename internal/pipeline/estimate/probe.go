package estimate

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
)

// noiseModel is what the risk estimate assumes of the noise.
type noiseModel struct {
	noise.Model
	// photon is the step in which counts change, and 0 for other noise.
	photon float64
}

// modelOf believes that counts are Poisson unless they clearly are not, and else what was measured.
func modelOf(n noise.Model, poisson bool) noiseModel {
	if poisson && n.Excess() == 1 {
		n.Gain, n.Offset, n.Read = 1, 0, 0
	}
	return noiseModel{n, n.Gain}
}

// probe returns a random change of the sample that has the noise's covariance times size squared.
func (m noiseModel) probe(s sample, size float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	change := make([]float64, len(s.data.Data))
	responds := func(i int) bool { return s.room(i) > 0 && !m.silent(s.data, i) }
	for i, z := range s.data.Data {
		// Unlike Variance, this has no floor, so that it is unbiased in a noisy sample.
		variance := (m.Gain*(z-m.Offset) + m.Read*m.Read) / s.at(i).Weight
		draw, deviation := random.Float64(), size*math.Sqrt(variance)
		if !(deviation > 0) || math.IsNaN(z) || !responds(i) {
			continue
		}
		// The risk of counts depends on what removing a whole photon does. So faint counts step
		// down by one, seldom, and up by a little, often; the mean stays 0.
		down := deviation
		if m.photon > 0 {
			down = max(down, min(m.photon, variance/m.photon))
		}
		down = min(down, s.room(i))
		up := deviation * deviation / down
		change[i] = up
		if draw*(up+down) < up {
			change[i] = -down
		}
	}
	if m.Correlation.White() {
		return change
	}
	for plane := range slices.Chunk(change, s.data.Shape.Height*s.data.Shape.Width) {
		m.Correlation.Colour(plane, s.data.Shape.Width, random)
	}
	for i, z := range s.data.Data {
		if change[i] = max(change[i], -s.room(i)); math.IsNaN(z) || !responds(i) {
			change[i] = 0
		}
	}
	return change
}

// room is how far a sample may fall without leaving the domain of the data term.
func (s *sample) room(i int) float64 { return s.spec.Term().Room(s.at(i)) }

// silent reports whether a sample does not respond to noise, because it is clipped or is padding.
func (m noiseModel) silent(image volume.Image, i int) bool {
	return m.Clipped(image.Data[i]) != 0 || m.photon == 0 && m.Sigma > 2*m.Step && level(image, i)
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
	values := make([]float64, len(s.data.Data))
	for i, z := range s.data.Data {
		values[i] = z - s.at(i).Background
		if m.photon == 0 && !level(s.data, i) {
			values[i] += m.Clipped(z) * scoring.overshoot * m.Sigma
		}
	}
	return values
}
