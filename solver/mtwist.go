package solver

import "math"

// twistXi is the ratio of the least eigenvalue to the greatest that TwIST assumes for a severely
// ill-conditioned problem.
const twistXi = 1e-4

// mtwist is the monotone TwIST of Bioucas-Dias and Figueiredo (2007), as Beck and Teboulle run it:
//
//	x+ = (1-a) x_prev + (a-c) x + c T(x) = x + c (T(x) - x) + (a-1) (x - x_prev),
//
// or the forward-backward step T(x) itself when that would raise F.
type mtwist struct {
	line
	a, c float64
	// alpha is the multiple of the kept direction that the last iteration moved by.
	alpha float64
}

func newMTWIST(r *run) (method, error) {
	l, err := newLine(r, r.prox())
	rho := (1 - twistXi) / (1 + twistXi)
	a := 2 / (1 + math.Sqrt(1-rho*rho))
	return &mtwist{line: l, a: a, c: 2 * a / (1 + twistXi)}, err
}

func (m *mtwist) iterate(r *run) error {
	if _, err := m.proximalStep(r); err != nil {
		return err
	}
	if m.alpha > 0 {
		if _, err := m.Aim((m.a - 1) * m.alpha / m.c); err != nil {
			return err
		}
		at, err := m.Probe(m.c)
		if err != nil {
			return err
		}
		if at.Change <= 0 {
			m.alpha = m.c
			return m.commit(r, m.c)
		}
	}
	m.alpha = 1
	return m.commitProximalStep(r)
}
