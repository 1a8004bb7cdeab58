package solver

import "time"

// Method names an algorithm.
type Method string

// The methods.
const (
	// Auto, like the empty name, is GFISTA with adaptive backtracking and gradient restart.
	Auto Method = "auto"
	// GFISTA is FISTA for strongly convex terms, with a step that also grows (Calatroni and
	// Chambolle, 2019).
	GFISTA Method = "gfista"
	// SAGE is GFISTA in a variable metric, with an inexact proximal step (Rebegoldi and Calatroni, 2022).
	SAGE Method = "sage"
	// FreeFISTA restarts at intervals that it learns (Aujol et al., 2023).
	FreeFISTA Method = "free-fista"
	// FISTARestart is FreeFISTA's schedule of restarts with a constant step.
	FISTARestart Method = "fista-restart"
	// FISTA is the accelerated method of Beck and Teboulle (2009).
	FISTA Method = "fista"
	// ISTA is the plain forward-backward iteration.
	ISTA Method = "ista"
	// MTWIST is the monotone two-step method that Beck and Teboulle compare with.
	MTWIST Method = "mtwist"
	// ProxCG is proximal conjugate descent (Kowalski, 2010).
	ProxCG Method = "prox-cg"
	// RichardsonLucy is the multiplicative update for Poisson data with no prior.
	RichardsonLucy Method = "rl"
)

// Methods lists every method.
func Methods() []Method {
	return []Method{Auto, GFISTA, SAGE, FreeFISTA, FISTARestart, FISTA, ISTA, MTWIST, ProxCG, RichardsonLucy}
}

// Backtracking is a rule for the length of the step. The empty rule is the method's own.
type Backtracking string

// The rules for the step.
const (
	// Adaptive tries a longer step at each iteration, and shrinks it until it is accepted.
	Adaptive Backtracking = "adaptive"
	// Armijo only ever shrinks the step.
	Armijo Backtracking = "armijo"
	// NoBacktracking keeps the step at 1/L.
	NoBacktracking Backtracking = "none"
)

// Restart is a test for dropping the momentum. The empty test is the method's own.
type Restart string

// The tests of O'Donoghue and Candès.
const (
	NoRestart Restart = "none"
	// FunctionRestart fires when the objective rises.
	FunctionRestart Restart = "function"
	// GradientRestart fires when the move points uphill.
	GradientRestart Restart = "gradient"
)

// Conjugacy is a formula for the weight of the last direction in [ProxCG].
type Conjugacy string

// The formulas. The first three put the proximal step in the place of the negative gradient.
const (
	// PolakRibiere, clipped at zero, is the default.
	PolakRibiere    Conjugacy = "polak-ribiere"
	FletcherReeves  Conjugacy = "fletcher-reeves"
	HestenesStiefel Conjugacy = "hestenes-stiefel"
	// SlopeRatio divides the slopes of F along successive proximal steps. It makes the method
	// preconditioned conjugate gradients for any quadratic g.
	SlopeRatio Conjugacy = "slope-ratio"
)

// Inner is a rule for ending the inner loop of a proximal step that has no closed form.
type Inner string

// The rules for the inner loop.
const (
	// InnerAdaptive ties the inner gap to the outer progress. It is the default, except that
	// [ProxCG] by default stops the loop as soon as it has a direction of descent.
	InnerAdaptive Inner = "adaptive"
	// InnerSchedule is the sequence (46) of Rebegoldi and Calatroni, with a_k = k^-2.1.
	InnerSchedule Inner = "schedule"
	// InnerFixed runs Settings.InnerIterations iterations. Too few stall or diverge.
	InnerFixed Inner = "fixed"
)

// Settings choose a method and say when it stops. The zero value of each field is its default.
// Fields for which 0 is a value in its own right are pointers: write Tol: new(0.0).
// A setting that the method would ignore is refused with a [*SettingError].
type Settings struct {
	Method       Method
	Backtracking Backtracking
	Restart      Restart
	// Monotone keeps the last iterate whenever the new one is worse.
	Monotone bool

	// Tol is the relative error (F - F*)/|F| to stop at; 0 runs to a limit. The default is 1e-8 in
	// [Minimize] and 1e-4 elsewhere.
	Tol *float64
	// AbsoluteGap also stops the solve, at a duality gap this small. With it Tol has no default.
	AbsoluteGap float64
	// Change also stops the solve of an image, once an iteration moves the field of view by no more than this share
	// of its standard deviation. A problem that is solved through its dual, or is no image, refuses it.
	Change float64
	// MaxIter limits the iterations. The default is 100000, and 50 for [RichardsonLucy].
	MaxIter int
	// MaxTime limits the duration. By default nothing does.
	MaxTime time.Duration

	// Lipschitz is L0, the inverse of the first step tried, and so of every step under
	// [NoBacktracking]. By default the problem supplies it.
	Lipschitz float64
	// Rho, in (0, 1), multiplies a rejected step. The default is 0.8.
	Rho float64
	// Delta, in (0, 1], divides the step before each iteration under [Adaptive]. The default is 0.99,
	// and 0.1 for as long as the step is a thousand times shorter than the problem suggests.
	Delta float64
	// T0 is the momentum parameter before the first step. The default, 0, gives t_1 = 1.
	T0 float64
	// MuF and MuG replace the problem's moduli of strong convexity.
	MuF, MuG *float64

	// S1 and S2 clip the metric of [SAGE] to within a factor sqrt(1 + S1/(k+1)^S2) of its typical
	// value. S1 = 0 is the Euclidean metric. The defaults are 1e10 and 3.
	S1, S2 *float64
	// NoProjection keeps [SAGE] from projecting the extrapolated point onto the constraints.
	NoProjection bool

	// Conjugacy is the formula of [ProxCG].
	Conjugacy Conjugacy
	// Interleave makes every second iteration of [ProxCG] a plain proximal step.
	Interleave bool

	// Inner ends the inner loop of an inexact proximal step. Setting InnerIterations implies [InnerFixed].
	Inner           Inner
	InnerIterations int

	// Progress is called after each iteration, or run of iterations, with what is known at no cost:
	// the objective and the gap are the latest that were computed.
	Progress func(Iteration)
	// OnIteration is called after every iteration, for which the objective and the gap are then
	// computed. Returning true ends the solve as [Interrupted].
	OnIteration func(Iteration) (stop bool)
}

const (
	defaultTol       = 1e-4
	defaultMaxIter   = 100000
	defaultRLMaxIter = 50
	defaultRho       = 0.8
	defaultDelta     = 0.99
	defaultS1        = 1e10
	defaultS2        = 3
)

func valueOr(p *float64, fallback float64) float64 {
	if p == nil {
		return fallback
	}
	return *p
}
