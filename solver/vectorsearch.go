package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/step"
)

// searchState is what [vectors] keeps for the methods that move along a direction.
type searchState struct {
	direction, keptDirection, keptStep []float64
	// beta made the direction, and probed is x + alpha*direction.
	beta, alpha float64
	probed      *point
}

func (v *vectors) searching() *searchState {
	if v.search == nil {
		n := len(v.move)
		v.search = &searchState{
			direction: make([]float64, n), keptDirection: make([]float64, n), keptStep: make([]float64, n),
			probed: newPoint(n),
		}
	}
	return v.search
}

func (v *vectors) Products() (step.Products, error) {
	k := v.searching()
	s, p, d := floats.SubTo(v.scratch, v.candidate.at, v.x.at), k.keptStep, k.keptDirection
	return step.Products{
		SS: floats.Dot(s, s), SP: floats.Dot(s, p), PP: floats.Dot(p, p), SD: floats.Dot(s, d), PD: floats.Dot(p, d),
	}, nil
}

func (v *vectors) Aim(beta float64) (float64, error) {
	k := v.searching()
	floats.SubTo(k.direction, v.candidate.at, v.x.at)
	floats.AddScaled(k.direction, beta, k.keptDirection)
	k.beta, k.alpha = beta, math.NaN()
	return floats.Dot(k.direction, k.direction), nil
}

// along returns x + alpha*direction. The proximal step itself is the candidate, which unlike
// x + (candidate - x) is sure to meet the constraints.
func (v *vectors) along(alpha float64) *point {
	k := v.search
	switch {
	case alpha == 0:
		return v.x
	case alpha == 1 && k.beta == 0:
		return v.candidate
	case alpha != k.alpha:
		floats.AddScaledTo(k.probed.at, v.x.at, alpha, k.direction)
		k.probed.forget()
		k.alpha = alpha
	}
	return k.probed
}

func (v *vectors) slope(pt *point) float64 {
	d := v.search.direction
	switch {
	case v.p.Penalty == nil:
		return floats.Dot(v.gradient(pt), d)
	case v.p.PenaltySlope == nil:
		return math.NaN()
	}
	return floats.Dot(v.gradient(pt), d) + v.p.PenaltySlope(pt.at, d)
}

func (v *vectors) Probe(alpha float64) (step.Probe, error) {
	pt := v.along(alpha)
	change, resolved := v.change(pt)
	if math.IsInf(change, 1) {
		return step.Probe{Change: change, Slope: change}, nil
	}
	slope := v.slope(pt)
	if !resolved && alpha > 0 {
		change = alpha * (v.slope(v.x) + slope) / 2
	}
	return step.Probe{Change: change, Slope: slope}, nil
}

func (v *vectors) Commit(alpha float64) (float64, error) {
	k, pt := v.search, v.along(alpha)
	floats.SubTo(k.keptStep, v.candidate.at, v.x.at)
	floats.SubTo(v.move, pt.at, v.x.at)
	k.direction, k.keptDirection = k.keptDirection, k.direction
	*v.x, *pt = *pt, *v.x
	return v.value(v.x), nil
}
