// Package step is the contract between the solvers and the problems they drive.
//
// A solver never sees a vector. It asks a problem, which minimises F = f + g, for a whole
// forward-backward trial and gets a few sums back, so that a backend is free to fuse the work. The
// problem keeps the iterate x and the last move m.
//
// Every number is in the user's units, whatever scaling the problem applies inside.
package step

// Job is a problem as it is handed to the driver.
type Job struct {
	Problem Problem
	// FirstCheck is the iteration at which the duality gap is first worth computing, if the caller
	// knows from a solve like this one.
	FirstCheck int
}

// AdaptsByDefault reports that the solver of this name backtracks unless it is told not to. The others take a constant
// step where they can, so a problem must give them a tight Lipschitz bound.
func AdaptsByDefault(method string) bool {
	return method == "gfista" || method == "sage" || method == "free-fista"
}

// Problem is what every solver needs.
type Problem interface {
	Constants() Constants

	// Try computes y = x + Beta*m and the candidate prox_{Tau g}(y - Tau*grad f(y)). It leaves x
	// and m alone, so it may be called again with other values.
	Try(Trial) (Sums, error)

	// Accept sets m = candidate - x, then x = candidate.
	Accept()

	// Hold sets m = candidate - x and keeps x, as the monotone methods need.
	Hold()

	// Assess measures x. It may cost as much as a trial.
	Assess() (Assessment, error)
}

// Constants is what a problem knows about itself before the first step.
type Constants struct {
	// Lipschitz bounds the Lipschitz constant of grad f. It is +Inf when there is no bound.
	Lipschitz float64
	// Guess is a finite, positive first estimate of the local constant, for backtracking.
	Guess float64
	// MuF and MuG are the strong convexity moduli of f and g.
	MuF, MuG float64
	// Epsilon is the unit roundoff of the arithmetic.
	Epsilon float64
	// Certificate says what Assessment.Gap is good for.
	Certificate Certificate
	// Dual is set when the iteration runs on the dual of the user's problem. Sums.Objective is then
	// NaN, Sums.Change follows the dual, and only Assess sees the user's objective.
	Dual bool
	// Negligible is the size below which an objective is zero but for rounding. Relative errors are
	// taken against the larger of |F| and this.
	Negligible float64
	// Inexact is set when the proximal step has an inner loop. Without it a rule for that loop is refused.
	Inexact bool
	// Size is the number of pixels or unknowns. It sizes a [Batcher]'s first batch; 0 means unknown.
	Size int
}

// Certificate grades a problem's duality gap.
type Certificate int

// The grades of duality gap.
const (
	// NoGap leaves the stop to an estimate.
	NoGap Certificate = iota
	// LooseGap is a true bound, but too far above the error for the solve to wait for it.
	LooseGap
	// TightGap is a bound that the solve stops on.
	TightGap
)

// Trial describes one forward-backward step.
type Trial struct {
	Tau, Beta float64

	// T is the momentum parameter t_{k+1} that goes with Beta: 1 after a restart and in methods
	// without momentum. Dual problems weight their averaged primal by it.
	T float64

	// Project asks for y to be projected onto the problem's constraint set.
	Project bool

	// Gamma above 1 asks a [Scaler] for its diagonal metric, clipped to [1/Gamma, Gamma] around its
	// typical value. +Inf asks for no clipping. Other values mean the Euclidean metric.
	Gamma float64

	// Prox governs an inexact proximal step. Problems with a closed-form one ignore it.
	Prox Prox

	// WantChange asks for Sums.Change.
	WantChange bool
}

// Prox says when the inner loop of an inexact proximal step ends. The first field set wins; with
// none set the problem ties the inner gap to the outer progress and to Target.
type Prox struct {
	// Iterations is a fixed count.
	Iterations int
	// Gap bounds the inner duality gap.
	Gap float64
	// UntilDescent stops as soon as the surrogate lies below its value at x.
	UntilDescent bool
	// Target is the relative error that the whole solve aims for; 0 means as far as possible.
	Target float64
}

// Sums is a problem's answer to a trial. Norms and products are in the trial's metric. A candidate
// outside the domain of f gives a Bregman distance of +Inf or NaN.
type Sums struct {
	// Bregman is D_f(candidate, y), from a closed form where there is one.
	Bregman float64
	// StepSq is |candidate - y|^2.
	StepSq float64
	// Restart is <y - candidate, candidate - x>.
	Restart float64
	// Objective is F(candidate), good to a few Epsilon: never subtract two of them to decide a step.
	Objective float64
	// Change is F(candidate) - F(x), accumulated pointwise. It is set only on request.
	Change float64
	// Outside reports that y itself lies outside the domain of f. No shorter step mends that; the
	// momentum has to go.
	Outside bool
	// Inner counts the iterations of an inexact proximal step.
	Inner int
}

// Assessment is the quality of the current result.
type Assessment struct {
	// Objective is the user's objective.
	Objective float64
	// Gap bounds Objective minus the optimum from above, rounding included. It is NaN under NoGap.
	Gap float64
}

// Batcher is a problem that can take several steps without a wait, when the solver needs no sums:
// a constant step known to be safe, with no restart and no monotone test.
type Batcher interface {
	// Advance tries and accepts each trial in turn. Only Tau, Beta and T are read. It may return
	// before its work is done, but not before that of the previous call is, so that the solver can
	// time the batches and see a cancellation.
	Advance([]Trial) error
}

// Viewer is a problem whose result is a part of x, its field of view.
type Viewer interface {
	// ViewChange is the root mean square of m in that part, over the standard deviation of x there.
	ViewChange() (float64, error)
}

// Scaler is a problem with a diagonal metric D. The step is then y - Tau*D^-1 grad f(y), and the
// proximal map is taken in the norm of D.
type Scaler interface {
	// Metric returns, for Trial.Gamma = gamma, an upper bound on D's entries (eta_sup) and a guess
	// of f's Lipschitz constant in that metric. ok is false when this instance has no metric.
	Metric(gamma float64) (etaSup, guess float64, ok bool)
}

// Multiplier is a problem that may suit Richardson-Lucy: the trial with Tau 1, Beta 0 and Gamma +Inf
// is then the multiplicative update.
type Multiplier interface {
	Multiplicative() bool
}

// Searcher is a problem that can move along a direction. Its methods follow a Try with Beta 0, whose
// proximal step is s = candidate - x. The direction d and the step s of the last Commit are kept;
// before the first they are zero. A solver may Aim several times before it commits, always from the
// kept d, and may call Accept instead of Commit, which leaves d and s as they were.
type Searcher interface {
	// Products returns the inner products that the conjugate parameter needs.
	Products() (Products, error)
	// Aim sets the direction to s + beta*d and returns its squared length. It may be called again.
	Aim(beta float64) (lengthSq float64, err error)
	// Probe evaluates F at x + alpha*direction.
	Probe(alpha float64) (Probe, error)
	// Commit moves x there, sets m to that move, keeps the direction and s, and returns F(x).
	Commit(alpha float64) (objective float64, err error)
}

// Products holds inner products of the proximal step s, the kept step p and the kept direction d.
type Products struct {
	SS, SP, PP, SD, PD float64
}

// Probe is F along a line.
type Probe struct {
	// Change is F(x + alpha*direction) - F(x), and +Inf outside the domain.
	Change float64
	// Slope is the derivative from the right with respect to alpha.
	Slope float64
}
