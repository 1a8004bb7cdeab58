package engine

import (
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// DataTerm is what the host knows of a data term, whose kernels compute.Fidelity selects. Its functions
// take an observation z and a background b, at a weight of one.
type DataTerm struct {
	// Counts says that z is a count of photons, which the prediction explains together with b.
	Counts bool
	// Constrained says that the domain is x >= 0.
	Constrained bool
	// Shifts says that adding a constant to the prediction is the same as changing z or b.
	Shifts bool
	// Tilts says that adding a linear function to the term is the same as changing z, at least to first order.
	Tilts bool

	// signed says that the term can be negative, and multiplicative that Richardson-Lucy minimises it.
	signed, multiplicative bool
	// quadratic, unless it is nil, writes the term as (v - signal)^2/(2 variance).
	quadratic func(z, b float64) (signal, variance float64)
	// maxCurvature bounds the second derivative over the domain.
	maxCurvature func(z, b float64) float64
	// belowZero, unless it is nil, is the minimiser of the term plus a ridge, where z < b.
	belowZero func(z, b, ridge float64) float64
	// room is how far z may fall before the term is undefined, or nearly so.
	room func(z, b float64) float64
	// check, unless it is nil, refuses the samples for which the term is undefined.
	check func(z, b float64) error
}

var dataTerms = [...]DataTerm{
	compute.Squares: {
		Shifts: true, Tilts: true,
		quadratic:    func(z, _ float64) (float64, float64) { return z, 1 },
		maxCurvature: func(_, _ float64) float64 { return 1 },
		room:         func(_, _ float64) float64 { return math.Inf(1) },
	},
	compute.KL: {
		Counts: true, Constrained: true, Shifts: true, Tilts: true, multiplicative: true,
		maxCurvature: curvatureOfKL, room: func(z, _ float64) float64 { return z },
	},
	compute.SmoothKL: {
		Counts: true, Tilts: true, signed: true,
		maxCurvature: curvatureOfKL, room: func(z, _ float64) float64 { return z },
		belowZero: func(z, b, ridge float64) float64 { return (z/b - 1) / (z/(b*b) + ridge) },
		check: func(_, b float64) error {
			if b == 0 {
				return errors.New("the kl-smooth data term divides by the background, which must be above 0")
			}
			return nil
		},
	},
	compute.WLS: {
		Counts: true, Constrained: true,
		quadratic:    func(z, b float64) (float64, float64) { return z - b, z + b },
		maxCurvature: func(z, b float64) float64 { return 1 / (z + b) },
		room:         func(z, b float64) float64 { return min(z, (z+b)/2) },
		check: func(z, b float64) error {
			if z+b == 0 {
				return errors.New("the wls data term divides by the count plus the background, which is 0 here: give a background above 0")
			}
			return nil
		},
	},
}

func curvatureOfKL(z, b float64) float64 {
	if z > 0 {
		return z / (b * b)
	}
	return 0
}

// Variance is the inverse of the term's curvature where it predicts v, background included.
func (t DataTerm) Variance(v float64) float64 {
	if t.Counts {
		return max(v, 1)
	}
	return 1
}

// Room is how far a sample's value may be lowered within the term's domain.
func (t *DataTerm) Room(s Sample) float64 { return t.room(s.Value, s.Background) }

// square writes a sample's weighted term as (v - signal)^2/(2 variance). The term must be quadratic.
func (t *DataTerm) square(s Sample) (signal, variance float64) {
	signal, variance = t.quadratic(s.Value, s.Background)
	return signal, variance / s.Weight
}

// minimiser is where a sample's term is least, but for the constraint. Under a ridge the true one lies between this and 0.
func (t *DataTerm) minimiser(s Sample, ridge float64) float64 {
	if t.belowZero != nil && s.Value < s.Background {
		return t.belowZero(s.Value, s.Background, ridge/math.Abs(s.Weight))
	}
	return s.Value - s.Background
}
