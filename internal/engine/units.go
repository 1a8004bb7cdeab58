package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// units relates the caller's problem to the one that a backend sees, whose values are of order one:
// x = centre + scale*x' and F = energy*F' + constant. Without this, float32 would lose an image that
// sits on a large offset, and overflow on one near 1e20.
type units struct {
	centre, scale    float64
	energy, constant float64
	// floor is the least x, if that is constrained.
	floor float64
}

// survey describes the finite samples of an image.
type survey struct{ mean, sigma float64 }

// surveyOf sums the samples' distances from the first, which keeps a small sigma on a large offset. It
// takes them in blocks that stay in cache, for the vector routines.
func surveyOf(data []float64) survey {
	start := slices.IndexFunc(data, finite)
	if start < 0 {
		return survey{}
	}
	const blockSize, shareSize = 1024, 1 << 18
	data, first := data[start:], slices.Repeat(data[start:start+1], blockSize)
	var all moments
	for _, share := range parallel.Collect(len(data), shareSize, func(lo, hi int) (m moments) {
		distances := make([]float64, blockSize)
		for block := range slices.Chunk(data[lo:hi], blockSize) {
			d, before := floats.SubTo(distances[:len(block)], block, first[:len(block)]), m
			if m.add(d, nil); !finite(m.sum) {
				m = before
				m.add(slices.DeleteFunc(d, func(v float64) bool { return !finite(v) }), nil)
			}
		}
		return m
	}) {
		all = moments{all.weights + share.weights, all.sum + share.sum, all.sumSq + share.sumSq}
	}
	shift := all.sum / all.weights
	return survey{first[0] + shift, math.Sqrt(max(0, all.sumSq/all.weights-shift*shift))}
}

// powerOfTwo rounds a size to a scale by which division is exact.
func powerOfTwo(size float64) float64 {
	if size == 0 || !finite(size) {
		return 1
	}
	return math.Exp2(math.Round(math.Log2(size)))
}

// quadraticUnits suits a squared error. Only a shift-invariant problem may be centred.
func quadraticUnits(s survey, centred bool) units {
	u := units{scale: powerOfTwo(math.Hypot(s.mean, s.sigma))}
	switch {
	case centred && s.sigma == 0:
		u.centre = s.mean
	case centred:
		u.scale = powerOfTwo(s.sigma)
		u.centre = math.Round(s.mean/u.scale) * u.scale
	}
	u.energy = u.scale * u.scale
	return u
}

// countingUnits suits the Poisson terms, which grow in proportion to the counts.
func countingUnits(s survey) units {
	scale := powerOfTwo(s.mean)
	return units{scale: scale, energy: scale}
}

func (u units) inward(x float64) float64 { return (x - u.centre) / u.scale }

// lower is the least value of x'.
func (u units) lower(nonNegative bool) float64 {
	if nonNegative {
		return u.inward(u.floor)
	}
	return math.Inf(-1)
}

// lambda converts the weight of a term that grows in proportion to x.
func (u units) lambda(lambda float64) float64 { return lambda * u.scale / u.energy }

// ofField returns the units of a dual field, which are those of lambda.
func (u units) ofField() units { return units{scale: 1 / u.lambda(1)} }

// curvature is the factor by which a second derivative of F exceeds that of F'.
func (u units) curvature() float64 { return u.energy / (u.scale * u.scale) }

func (u units) objective(inner float64) float64 { return u.energy*inner + u.constant }

// negligible is an objective that float32 could not tell from zero, for data of so many samples.
func (u units) negligible(samples int) float64 { return 1e-9 * u.energy * float64(samples) }

// normalise converts samples to the backend's units, with NaN for whatever is not finite.
func (u units) normalise(dst, src []float64) {
	// A centre comes only with a scale that is a power of two, so scaling first loses nothing.
	factor := 1 / u.scale
	floats.AddConst(-u.centre*factor, floats.ScaleTo(dst, factor, src[:len(dst)]))
	if finite(floats.Sum(dst)) {
		return
	}
	for i, v := range dst {
		dst[i] = v + (v - v)
	}
}

// restore converts samples to the caller's units, in place.
func (u units) restore(data []float64, nonNegative bool) {
	floats.Scale(u.scale, data)
	floats.AddConst(u.centre, data)
	for i := 0; nonNegative && i < len(data); i++ {
		if data[i] < u.floor {
			data[i] = u.floor
		}
	}
}
