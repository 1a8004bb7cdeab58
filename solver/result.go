package solver

import (
	"errors"
	"time"
)

// Status says why a solve ended.
type Status string

// The ways a solve ends.
const (
	// Converged means that the gap, or failing one the estimate, met the tolerance, or that Settings.Change was met.
	Converged Status = "converged"
	MaxIter   Status = "max-iter"
	MaxTime   Status = "max-time"
	// Stalled means that the iteration makes no progress at the precision of its arithmetic.
	Stalled Status = "stalled"
	// Interrupted means that the context was cancelled or Settings.OnIteration asked to stop.
	Interrupted Status = "interrupted"
)

// ErrDiverged is wrapped by the error of a solve whose iterates blow up or leave the domain of F.
var ErrDiverged = errors.New("the iteration diverged")

// Iteration is the state of a solve. Counts are totals since its start; a figure that is not known
// is NaN.
type Iteration struct {
	Iterations int
	// Trials counts forward-backward steps, rejected ones included.
	Trials   int
	Restarts int
	// InnerIterations counts the iterations spent inside inexact proximal steps.
	InnerIterations int
	Elapsed         time.Duration

	// Objective is F at the iterate.
	Objective float64
	// Gap is a certified bound on the relative error.
	Gap float64
	// LooseGap is a certified bound that lies too far above the error to wait for. Once it
	// meets the tolerance it is reported as Gap instead.
	LooseGap float64
	// Estimate is the relative error as the fall of the objective suggests it.
	Estimate float64
	// Lipschitz is L_k, the inverse of the last accepted step.
	Lipschitz float64
}

// Result is the outcome of a solve: its last state, measured at the point that is returned.
type Result struct {
	Iteration
	Status Status
	// Method is the method that ran, never [Auto].
	Method Method
	// AbsoluteGap bounds Objective - F*. It is NaN for a problem with no duality gap.
	AbsoluteGap float64
	// Change is 0 unless [Settings.Change] ended the solve. It is then that of the last iteration.
	Change float64
	// X is the minimiser that [Minimize] found.
	X []float64
}
