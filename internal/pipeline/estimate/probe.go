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

// assumedNoise takes counts to be exactly Poisson unless they clearly are not, and other noise as it was measured.
func assumedNoise(n noise.Model, poisson bool) noiseModel {
	if poisson && n.Excess() == 1 {
		n.Gain, n.Offset, n.Read = 1, n.Dark, 0
	}
	return noiseModel{n, n.Gain}
}

// probe returns a random change of the collage that has the noise's covariance times size squared.
func (m *noiseModel) probe(c *collage, size float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	change := make([]float64, len(c.Data.Data))
	// room is how far a sample may fall without leaving the domain of the data term.
	room, term := make([]float64, len(change)), c.spec.Term()
	responds := func(i int) bool { return known(c.Data.Data[i]) && room[i] > 0 && !m.noiseless(&c.Data, i) }
	for i, z := range c.Data.Data {
		sample := c.at(i)
		room[i] = term.Room(sample)
		// Unlike Variance, this has no floor, so that it is unbiased in a noisy sample.
		variance := (m.Gain*(z-m.Offset) + m.Read*m.Read) / sample.Weight
		draw, deviation := random.Float64(), size*math.Sqrt(variance)
		if !(deviation > 0) || !responds(i) {
			continue
		}
		// The risk of counts depends on what removing a whole photon does. So a faint count seldom steps
		// down by one, and mostly up by a little, which keeps the mean at 0.
		down := deviation
		if m.photon > 0 {
			down = max(down, min(m.photon, variance/m.photon))
		}
		down = min(down, room[i])
		up := deviation * deviation / down
		change[i] = up
		if draw*(up+down) < up {
			change[i] = -down
		}
	}
	if m.Correlation.White() {
		return change
	}
	for plane := range slices.Chunk(change, c.Data.Shape.Height*c.Data.Shape.Width) {
		m.Correlation.Colour(plane, c.Data.Shape.Width, random)
	}
	for i := range change {
		if change[i] = max(change[i], -room[i]); !responds(i) {
			change[i] = 0
		}
	}
	return change
}

// noiseless reports whether a sample has no noise, because it is clipped or is padding.
func (m *noiseModel) noiseless(image *volume.Image, i int) bool {
	return m.Clipped(image.Data[i]) != 0 || m.photon == 0 && m.Sigma > 2*m.Step && inFlatRun(image, i)
}

// inFlatRun reports whether a sample equals the two on either side of it.
func inFlatRun(image *volume.Image, i int) bool {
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
func (m *noiseModel) reference(c *collage) []float64 {
	values := make([]float64, len(c.Data.Data))
	for i, z := range c.Data.Data {
		values[i] = z - c.at(i).Background
		if side := m.Clipped(z); side != 0 && m.photon == 0 && !inFlatRun(&c.Data, i) {
			values[i] += side * scoring.overshoot * m.Sigma
		}
	}
	return values
}
