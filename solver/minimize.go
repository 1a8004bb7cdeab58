package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/gpufista/gpufista/internal/step"
)

// defaultOwnTol is the tolerance of [Minimize], whose arithmetic is always float64.
const defaultOwnTol = 1e-8

// Problem states F = f + g. Only Func and Grad are required. The functions must not keep or modify
// their arguments, other than the first when it is a destination.
type Problem struct {
	// Func is f: convex and differentiable, and +Inf or NaN outside its domain.
	Func func(x []float64) float64
	// Grad stores the gradient of f in grad.
	Grad func(grad, x []float64)

	// Penalty is g: convex, and +Inf where a constraint is broken. Penalty and Prox come together;
	// without them g is zero.
	Penalty func(x []float64) float64
	// Prox stores in dst the minimiser over x of g(x) + |x - v|^2/(2 tau).
	Prox func(dst, v []float64, tau float64)

	// MuF and MuG are the moduli of strong convexity of f and g, as far as they are known.
	MuF, MuG float64

	// Bregman is f(x) - f(y) - <grad f(y), x - y> in a form that does not cancel, such as
	// |A(x-y)|^2/2 for least squares. Without it short steps cost a second gradient.
	Bregman func(x, y []float64) float64
	// Gap bounds F(x) - F* from above, and tends to 0 with it. The solve then stops on a certificate.
	Gap func(x []float64) float64
	// PenaltySlope is the derivative of g(x + alpha d) at alpha = 0, from the right. [ProxCG] needs it.
	PenaltySlope func(x, d []float64) float64

	// Metric stores in scale a positive factor for the step of each coordinate at y: the inverse of
	// a diagonal metric, with typical entries near 1. [SAGE] clips it. [RichardsonLucy] takes it as
	// the whole step, which for Poisson data is y / A'1.
	Metric func(scale, y []float64)
	// ScaledProx is Prox with a step for each coordinate. A Penalty and a Metric together need it.
	ScaledProx func(dst, v, tau []float64)
	// Project moves x onto a box that holds the domain of g and lies in that of f. [SAGE] applies it
	// to the extrapolated point.
	Project func(x []float64)
}

// Minimize solves the problem from x0, which it leaves unchanged, and returns the minimiser in
// Result.X. A start that breaks the constraints is first moved onto them. If ctx is cancelled, the
// result so far is returned with the status [Interrupted] and no error.
//
// An optimum of zero has no relative error, so errors are taken against at least 1e-16 |F(x0)|.
func Minimize(ctx context.Context, problem Problem, x0 []float64, settings Settings) (Result, error) {
	if err := settings.Validate(); err != nil {
		return Result{}, err
	}
	if err := problem.check(); err != nil {
		return Result{}, err
	}
	if settings.Method == ProxCG && problem.Penalty != nil && problem.PenaltySlope == nil {
		return Result{}, refuse("solver", "%s needs Problem.PenaltySlope", ProxCG)
	}
	if settings.Tol == nil && settings.AbsoluteGap == 0 {
		settings.Tol = new(defaultOwnTol)
	}
	v, err := newVectors(problem, x0)
	if err != nil {
		return Result{}, err
	}
	result, err := Drive(ctx, step.Job{Problem: v}, settings)
	if err != nil {
		return Result{}, err
	}
	result.X = v.x.at
	return result, nil
}

func (p Problem) check() error {
	switch {
	case p.Func == nil || p.Grad == nil:
		return errors.New("the problem needs both Func and Grad")
	case (p.Penalty == nil) != (p.Prox == nil):
		return errors.New("the problem needs both Penalty and Prox, or neither")
	case p.Penalty == nil && (p.ScaledProx != nil || p.PenaltySlope != nil):
		return errors.New("the problem has ScaledProx or PenaltySlope but no Penalty")
	case p.Metric != nil && p.Penalty != nil && p.ScaledProx == nil:
		return errors.New("a problem with a Metric and a Penalty needs ScaledProx")
	case !finite(p.MuF+p.MuG) || p.MuF < 0 || p.MuG < 0:
		return fmt.Errorf("the problem's MuF and MuG must be finite and not negative, not %v and %v", p.MuF, p.MuG)
	}
	return nil
}
