package engine

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// units relates the caller's problem to the one that a backend sees, whose values are of order one:
// x = centre + scale*x' and F = energy*F' + constant. Without this, float32 would lose an image that
// sits on a large offset, and overflow on one near 1e20.
type units struct {
	centre, scale    float64
	energy, constant float64
}

// powerOfTwo rounds a size to a scale by which division is exact.
func powerOfTwo(size float64) float64 {
	if size == 0 || !volume.Finite(size) {
		return 1
	}
	return math.Exp2(math.Round(math.Log2(size)))
}

// quadraticUnits suits a squared error. Only a shift-invariant problem may be centred.
func quadraticUnits(s statistics, centred bool) units {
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
func countingUnits(s statistics) units {
	scale := powerOfTwo(s.mean)
	return units{scale: scale, energy: scale}
}

func (u units) inward(x float64) float64 { return (x - u.centre) / u.scale }

// lambda converts the weight of a term that grows in proportion to x.
func (u units) lambda(lambda float64) float64 { return lambda * u.scale / u.energy }

// ofField returns the units of a dual field, which are those of lambda.
func (u units) ofField() units { return units{scale: 1 / u.lambda(1)} }

// curvature is the factor by which a second derivative of F exceeds that of F'.
func (u units) curvature() float64 { return u.energy / (u.scale * u.scale) }

func (u units) objective(inner float64) float64 { return u.energy*inner + u.constant }

// negligible is an objective that float32 could not tell from zero, for data of so many samples.
func (u units) negligible(samples int) float64 { return 1e-9 * u.energy * float64(samples) }

// unbounded is the lower bound of samples that have none.
var unbounded = math.Inf(-1)

// restore converts samples to the caller's units, in place. It raises those that rounding leaves below a lower bound.
func (u units) restore(data []float64, lower float64) {
	floats.Scale(u.scale, data)
	floats.AddConst(u.centre, data)
	for i := 0; lower > unbounded && i < len(data); i++ {
		if data[i] < lower {
			data[i] = lower
		}
	}
}
