package solver

import (
	"math"

	"github.com/gpufista/gpufista/internal/step"
)

// sage is Algorithm 1 of Rebegoldi and Calatroni (2022): GFISTA with a projected extrapolation, in
// a diagonal metric that the thresholds (66) squeeze towards the identity.
type sage struct {
	*gfista
	scaler step.Scaler
	s1, s2 float64
}

func newSAGE(r *run) (method, error) {
	s := &r.settings
	m := &sage{s1: valueOr(s.S1, defaultS1), s2: valueOr(s.S2, defaultS2)}
	eta, guess, scaled := 1.0, 0.0, false
	if scaler, ok := r.problem.(step.Scaler); ok && m.s1 > 0 {
		m.scaler = scaler
		eta, guess, scaled = scaler.Metric(m.gamma(1))
	}
	switch {
	case scaled && s.Backtracking == NoBacktracking && s.Lipschitz == 0:
		return nil, refuse("backtracking", "a constant step in a variable metric needs a Lipschitz constant for that metric")
	case scaled:
		inMetric := r.constants
		inMetric.Lipschitz = math.Inf(1)
		r.stepper = newStepper(*s, inMetric, guess)
	case valueOr(s.S1, 0) > 0:
		return nil, refuse("s1", "this problem has no variable metric")
	case s.S2 != nil:
		return nil, refuse("s2", "this problem has no variable metric")
	default:
		eta = 1
	}

	var err error
	if m.gfista, err = newGFISTA(r, eta); err != nil {
		return nil, err
	}
	m.template.Project = !s.NoProjection
	if !scaled {
		return m.gfista, nil
	}
	return m, nil
}

// gamma is the threshold (66) of iteration k. Exactly 1 would ask for the Euclidean metric, which
// need not be the limit of the scaled ones.
func (m *sage) gamma(k int) float64 {
	return max(math.Sqrt(1+m.s1/math.Pow(float64(k+1), m.s2)), 1+1e-12)
}

func (m *sage) iterate(r *run) error {
	m.template.Gamma = m.gamma(r.state.Iterations + 1)
	m.eta, _, _ = m.scaler.Metric(m.template.Gamma)
	return m.gfista.iterate(r)
}
