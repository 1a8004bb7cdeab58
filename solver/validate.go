package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/words"
)

// SettingError reports a setting that is out of range, would have no effect, or does not suit the
// problem.
type SettingError struct {
	// Setting is named as on the command line, such as "solver", "rho" or "max-iter".
	Setting string
	Reason  string
}

func (e *SettingError) Error() string { return e.Setting + ": " + e.Reason }

func refuse(setting, format string, args ...any) error {
	return &SettingError{setting, fmt.Sprintf(format, args...)}
}

// Validate returns a [*SettingError] for the first setting that no problem could make use of.
func (s Settings) Validate() error {
	return cmp.Or(s.checkWords(), s.checkRanges(), s.checkMethod(), s.checkCombination())
}

func (s Settings) checkWords() error {
	return cmp.Or(
		oneOf("solver", s.Method, Methods()...),
		oneOf("backtracking", s.Backtracking, Adaptive, Armijo, NoBacktracking),
		oneOf("restart", s.Restart, NoRestart, FunctionRestart, GradientRestart),
		oneOf("conjugacy", s.Conjugacy, PolakRibiere, FletcherReeves, HestenesStiefel, SlopeRatio),
		oneOf("inner", s.Inner, InnerAdaptive, InnerSchedule, InnerFixed),
	)
}

func oneOf[T ~string](setting string, word T, choices ...T) error {
	if word == "" || slices.Contains(choices, word) {
		return nil
	}
	return refuse(setting, "%q is not one of %s", word, strings.Join(words.Strings(choices), ", "))
}

func (s Settings) checkRanges() error {
	for _, p := range [...]struct {
		setting string
		value   float64
	}{
		{"tol", valueOr(s.Tol, 0)}, {"absolute-gap", s.AbsoluteGap}, {"change", s.Change},
		{"max-iter", float64(s.MaxIter)}, {"max-time", s.MaxTime.Seconds()}, {"lipschitz", s.Lipschitz},
		{"t0", s.T0}, {"mu-f", valueOr(s.MuF, 0)}, {"mu-g", valueOr(s.MuG, 0)},
		{"s1", valueOr(s.S1, 0)}, {"s2", valueOr(s.S2, 0)}, {"inner-iterations", float64(s.InnerIterations)},
	} {
		if !finite(p.value) || p.value < 0 {
			return refuse(p.setting, "must be finite and not negative, not %v", p.value)
		}
	}
	switch {
	case s.Lipschitz > 0 && !finite(1/s.Lipschitz):
		return refuse("lipschitz", "%v is too small to invert", s.Lipschitz)
	case !(s.Rho >= 0 && s.Rho < 1):
		return refuse("rho", "must lie strictly between 0 and 1, not %v", s.Rho)
	case !(s.Delta >= 0 && s.Delta <= 1):
		return refuse("delta", "must be above 0 and at most 1, not %v", s.Delta)
	}
	return nil
}

// checkMethod refuses what a named method would ignore. Auto may yet become any method.
func (s Settings) checkMethod() error {
	if s.Method == "" || s.Method == Auto {
		return nil
	}
	is := func(methods ...Method) bool { return slices.Contains(methods, s.Method) }
	inertial, constant := is(GFISTA, SAGE, FISTA), is(FISTARestart, MTWIST, RichardsonLucy)
	for _, u := range [...]struct {
		setting   string
		set, used bool
	}{
		{"backtracking", s.Backtracking == Adaptive || s.Backtracking == Armijo, !constant},
		{"restart", s.Restart == FunctionRestart || s.Restart == GradientRestart, inertial},
		{"monotone", s.Monotone, inertial},
		{"lipschitz", s.Lipschitz != 0, !is(RichardsonLucy)},
		{"rho", s.Rho != 0, !constant},
		{"delta", s.Delta != 0, !constant},
		{"t0", s.T0 != 0, inertial},
		{"mu-f", s.MuF != nil, is(GFISTA, SAGE)},
		{"mu-g", s.MuG != nil, is(GFISTA, SAGE)},
		{"s1", s.S1 != nil, is(SAGE)},
		{"s2", s.S2 != nil, is(SAGE)},
		{"no-projection", s.NoProjection, is(SAGE)},
		{"conjugacy", s.Conjugacy != "", is(ProxCG)},
		{"interleave", s.Interleave, is(ProxCG)},
		{"inner", s.Inner == InnerSchedule, inertial},
	} {
		if u.set && !u.used {
			return refuse(u.setting, "has no meaning for the solver %s", s.Method)
		}
	}
	switch {
	case is(FreeFISTA) && s.Backtracking == NoBacktracking:
		return refuse("backtracking", "%s always backtracks; its constant-step form is %s", FreeFISTA, FISTARestart)
	case is(FreeFISTA, FISTARestart) && s.Restart == NoRestart:
		return refuse("restart", "the solver %s always restarts, on its own schedule", s.Method)
	}
	return nil
}

func (s Settings) checkCombination() error {
	switch {
	case s.Rho != 0 && s.Backtracking == NoBacktracking:
		return refuse("rho", "has no effect without backtracking")
	case s.Delta != 0 && s.Backtracking != "" && s.Backtracking != Adaptive:
		return refuse("delta", "has no effect unless backtracking is %s, and it is %s", Adaptive, s.Backtracking)
	case s.S2 != nil && valueOr(s.S1, defaultS1) == 0:
		return refuse("s2", "has no effect when s1 is 0")
	case s.Inner == InnerFixed && s.InnerIterations == 0:
		return refuse("inner", "%s needs a number of inner iterations", InnerFixed)
	case s.InnerIterations != 0 && s.Inner != "" && s.Inner != InnerFixed:
		return refuse("inner-iterations", "has no effect under the inner rule %s", s.Inner)
	}
	return nil
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
