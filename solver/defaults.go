package solver

import (
	"cmp"

	"github.com/gpufista/gpufista/internal/step"
)

// resolve fills in the defaults for a problem, and refuses the settings that do not suit it.
func (s Settings) resolve(c step.Constants) (Settings, error) {
	if s.Method == "" || s.Method == Auto {
		s.Method, s.Restart = GFISTA, cmp.Or(s.Restart, GradientRestart)
	}
	if err := s.Validate(); err != nil {
		return s, err
	}
	s.Backtracking = cmp.Or(s.Backtracking, s.usualBacktracking(c))
	if err := cmp.Or(s.checkCombination(), s.checkProblem(c)); err != nil {
		return s, err
	}
	s.Restart = cmp.Or(s.Restart, NoRestart)
	s.Rho = cmp.Or(s.Rho, defaultRho)
	if s.Method == RichardsonLucy {
		s.MaxIter = cmp.Or(s.MaxIter, defaultRLMaxIter)
	}
	s.MaxIter = cmp.Or(s.MaxIter, defaultMaxIter)
	return s, nil
}

// usualBacktracking is the rule in the method's paper. Those that have a form for a known L and
// one for an unknown L take the one that fits.
func (s Settings) usualBacktracking(c step.Constants) Backtracking {
	switch unknown := s.Lipschitz == 0 && !finite(c.Lipschitz); {
	case step.AdaptsByDefault(string(s.Method)):
		return Adaptive
	case unknown && (s.Method == FISTA || s.Method == ISTA || s.Method == ProxCG):
		return Armijo
	}
	return NoBacktracking
}

func (s Settings) checkProblem(c step.Constants) error {
	unknownStep := s.Backtracking == NoBacktracking && s.Lipschitz == 0 && !finite(c.Lipschitz)
	switch {
	case unknownStep && s.Method != RichardsonLucy:
		return refuse("solver", "%s with a constant step needs a Lipschitz constant, and none is known for this problem: "+
			"give one, or use a solver that backtracks", s.Method)
	case s.AbsoluteGap != 0 && c.Certificate == step.NoGap:
		return refuse("absolute-gap", "this problem has no duality gap")
	case !c.Inexact && s.InnerIterations != 0:
		return refuse("inner-iterations", "this problem's proximal step has no inner loop")
	case !c.Inexact && s.Inner != "":
		return refuse("inner", "this problem's proximal step has no inner loop")
	}
	return nil
}

// tolerance is the relative error to stop at.
func (s Settings) tolerance() float64 {
	if s.AbsoluteGap > 0 {
		return valueOr(s.Tol, 0)
	}
	return valueOr(s.Tol, defaultTol)
}
