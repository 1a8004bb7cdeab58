package solver

import (
	"math"

	"github.com/gpufista/gpufista/internal/step"
)

// The constants of the Mifflin-Wolfe conditions (14) and (15), in units of L |d|^2. They are small,
// since the slope of F along a conjugate direction d is far below L |d|^2.
const (
	mifflinDecrease = 1e-5
	mifflinSlope    = 1e-4
	maxProbes       = 40
)

// proxCG is Algorithms 6 and 8 of Kowalski (2010): nonlinear conjugate gradients with the proximal
// step s = T(x) - x in the place of the negative gradient.
type proxCG struct {
	line
	// alpha is the last step length, and slope is that of F along the last s.
	alpha, slope float64
}

func newProxCG(r *run) (method, error) {
	prox := r.prox()
	prox.UntilDescent = r.settings.Inner == "" && prox.Iterations == 0
	l, err := newLine(r, prox)
	return &proxCG{line: l, alpha: 1}, err
}

func (m *proxCG) iterate(r *run) error {
	sums, err := m.proximalStep(r)
	if err != nil {
		return err
	}
	if r.settings.Interleave && r.state.Iterations%2 == 1 {
		r.accept(sums)
		return nil
	}
	beta, err := m.beta(r.settings.Conjugacy)
	if err != nil {
		return err
	}
	// A direction that lowers F less than s is guaranteed to has met a point where g is not differentiable.
	tau := r.stepper.tau
	alpha, change, err := m.descend(beta, tau)
	if err == nil && beta != 0 && change > -sums.StepSq/(4*tau) {
		r.state.Restarts++
		alpha, _, err = m.descend(0, tau)
	}
	switch {
	case err != nil:
		return err
	case alpha == 0:
		m.alpha = 1
		return m.commitProximalStep(r)
	}
	m.alpha = alpha
	return m.commit(r, alpha)
}

// beta is the weight of the last direction: 0 when there is none.
func (m *proxCG) beta(formula Conjugacy) (float64, error) {
	var beta float64
	if formula == SlopeRatio {
		_, slope, err := m.aim(0)
		if err != nil {
			return 0, err
		}
		beta, m.slope = slope/m.slope, slope
	} else {
		p, err := m.Products()
		if err != nil {
			return 0, err
		}
		beta = conjugacy(formula, p)
	}
	if !finite(beta) {
		return 0, nil
	}
	return beta, nil
}

// conjugacy is (4) to (6).
func conjugacy(formula Conjugacy, p step.Products) float64 {
	switch formula {
	case FletcherReeves:
		return p.SS / p.PP
	case HestenesStiefel:
		return (p.SS - p.SP) / (p.PD - p.SD)
	default:
		return max((p.SS-p.SP)/p.PP, 0)
	}
}

// aim sets the direction, and returns its squared length and the slope of F along it.
func (m *proxCG) aim(beta float64) (lengthSq, slope float64, err error) {
	if lengthSq, err = m.Aim(beta); err != nil {
		return 0, 0, err
	}
	at, err := m.Probe(0)
	return lengthSq, at.Slope, err
}

// descend returns a step length along s + beta d and the change in F there. Both are 0 if that is no
// good direction of descent.
func (m *proxCG) descend(beta, tau float64) (alpha, change float64, err error) {
	lengthSq, slope, err := m.aim(beta)
	scale := lengthSq / tau
	if err != nil || !(slope < -mifflinSlope*scale) {
		return 0, 0, err
	}
	// The paper leaves the first length open. A secant on the slope makes it exact on a quadratic.
	at, err := m.Probe(m.alpha)
	if err != nil {
		return 0, 0, err
	}
	alpha = m.alpha
	if finite(at.Change) && finite(at.Slope) && at.Slope > slope {
		alpha *= slope / (slope - at.Slope)
	}
	return m.mifflinWolfe(alpha, scale)
}

// mifflinWolfe is Algorithm 5. At the edge of the domain no length may meet (15); the longest that
// met (14) then serves.
func (m *proxCG) mifflinWolfe(alpha, scale float64) (length, change float64, err error) {
	low, high := 0.0, math.Inf(1)
	for range maxProbes {
		at, err := m.Probe(alpha)
		switch {
		case err != nil:
			return 0, 0, err
		case !(at.Change <= -mifflinDecrease*alpha*scale):
			high = alpha
		case at.Slope >= -mifflinSlope*scale:
			return alpha, at.Change, nil
		default:
			low, change = alpha, at.Change
		}
		if high-low < 0.05*low {
			break
		}
		alpha = min(2*alpha, (low+high)/2)
	}
	return low, change, nil
}
