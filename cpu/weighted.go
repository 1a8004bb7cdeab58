package cpu

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// weightedTerm is weight * term(min(v, ceiling)). A censored sample has its ceiling where the term and
// its gradient vanish, and any other has none. A missing sample has no weight.
type weightedTerm struct {
	term
	weight, ceiling float64
}

// weigh applies a signed weight, as compute.Data defines it.
func weigh(t term, weight float64) weightedTerm {
	w := weightedTerm{t, math.Abs(weight), math.Inf(1)}
	switch {
	case math.IsNaN(t.z):
		w.weight = 0
	case weight >= 0 || t.kind == compute.Logistic:
	case t.kind == compute.Squares:
		w.ceiling = t.z
	case t.z > t.b:
		w.ceiling = t.z - t.b
	default:
		w.weight = 0
	}
	return w
}

func (t weightedTerm) missing() bool { return t.weight == 0 }

func (t weightedTerm) value(v float64) float64 {
	if v >= t.ceiling {
		return 0
	}
	return t.weight * t.term.value(v)
}

func (t weightedTerm) gradient(v float64) float64 {
	if v >= t.ceiling {
		return 0
	}
	return t.weight * t.term.gradient(v)
}

// bregman is the term's own distance over the part of the move below the ceiling, less what the
// tangent falls over the part above.
func (t weightedTerm) bregman(v, d float64) float64 {
	switch headroom := t.ceiling - v; {
	case headroom <= 0:
		return t.weight * t.term.bregman(t.ceiling, min(d-headroom, 0))
	case d > headroom:
		return t.weight * (t.term.bregman(v, headroom) - t.term.gradient(v)*(d-headroom))
	default:
		return t.weight * t.term.bregman(v, d)
	}
}

// minimiser is where value(x) + tilt*x + ridge*x^2/2 is least. It is infinite where that has no minimum.
func (t weightedTerm) minimiser(tilt, ridge float64) float64 {
	switch {
	case t.missing():
		return lineZero(tilt, ridge)
	case !math.IsInf(t.ceiling, 1) && tilt+ridge*t.ceiling <= 0:
		return max(lineZero(tilt, ridge), t.ceiling)
	default:
		return t.term.minimiser(tilt/t.weight, ridge/t.weight)
	}
}
