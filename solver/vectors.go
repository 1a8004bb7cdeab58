package solver

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/step"
)

const roundoff = 0x1p-53

// vectors fulfils the step contract for a [Problem].
type vectors struct {
	p     Problem
	known step.Constants

	x, y, candidate *point
	move            []float64
	// steps holds each coordinate's step length in the last trial.
	steps, scratch []float64

	search *searchState
}

// point is a vector with what has been computed at it.
type point struct {
	at, grad          []float64
	f, g              float64
	hasValue, hasGrad bool
}

func newPoint(n int) *point { return &point{at: make([]float64, n), grad: make([]float64, n)} }

// forget must follow every change of the vector.
func (pt *point) forget() { pt.hasValue, pt.hasGrad = false, false }

func (v *vectors) value(pt *point) float64 {
	if !pt.hasValue {
		pt.f, pt.g, pt.hasValue = v.p.Func(pt.at), 0, true
		if v.p.Penalty != nil && pt != v.y {
			pt.g = v.p.Penalty(pt.at)
		}
	}
	return pt.f + pt.g
}

func (v *vectors) gradient(pt *point) []float64 {
	if !pt.hasGrad {
		v.p.Grad(pt.grad, pt.at)
		pt.hasGrad = true
	}
	return pt.grad
}

func newVectors(p Problem, x0 []float64) (*vectors, error) {
	n := len(x0)
	if n == 0 {
		return nil, errors.New("the starting point is empty")
	}
	if i := slices.IndexFunc(x0, func(v float64) bool { return !finite(v) }); i >= 0 {
		return nil, fmt.Errorf("element %d of the starting point is %v", i, x0[i])
	}
	v := &vectors{
		p: p, x: newPoint(n), y: newPoint(n), candidate: newPoint(n),
		move: make([]float64, n), steps: make([]float64, n), scratch: make([]float64, n),
	}
	copy(v.x.at, x0)
	if v.value(v.x); math.IsInf(v.x.g, 1) {
		p.Prox(v.x.at, x0, 1e-100)
		v.x.forget()
	}
	if !finite(v.value(v.x)) {
		return nil, fmt.Errorf("the objective is %v at the starting point", v.value(v.x))
	}
	if !finite(floats.Sum(v.gradient(v.x))) {
		return nil, errors.New("the gradient is not finite at the starting point")
	}
	v.known = step.Constants{
		Lipschitz: math.Inf(1), Guess: v.guessLipschitz(), MuF: p.MuF, MuG: p.MuG,
		Epsilon: roundoff, Negligible: roundoff * math.Abs(v.value(v.x)), Size: n,
	}
	if p.Gap != nil {
		v.known.Certificate = step.TightGap
	}
	return v, nil
}

// guessLipschitz takes a finite difference of the gradient along the steepest descent, over a distance that it
// adapts to the problem's unknown scale.
func (v *vectors) guessLipschitz() float64 {
	grad := v.gradient(v.x)
	norm := floats.Norm(grad, 2)
	distance := 1e-4 * floats.Norm(v.x.at, 2)
	if distance == 0 {
		distance = 1e-4
	}
	for i := 0; i < 12 && norm > 0; i++ {
		floats.AddScaledTo(v.y.at, v.x.at, -distance/norm, grad)
		v.y.forget()
		if !finite(v.value(v.y)) {
			distance /= 1e3
			continue
		}
		if change := floats.Distance(v.gradient(v.y), grad, 2); change > 1e-8*norm && finite(change/distance) {
			return change / distance
		}
		distance *= 1e3
	}
	return 1
}

func (v *vectors) Constants() step.Constants { return v.known }

func (v *vectors) Try(t step.Trial) (step.Sums, error) {
	y := v.extrapolate(t)
	if !finite(v.value(y)) {
		return step.Sums{Outside: true, Bregman: math.Inf(1)}, nil
	}
	if err := v.forwardBackward(y, t); err != nil {
		return step.Sums{}, err
	}
	sums := step.Sums{Objective: v.value(v.candidate)}
	for i, c := range v.candidate.at {
		if d := c - y.at[i]; d != 0 && v.steps[i] > 0 {
			weighted := d * (t.Tau / v.steps[i])
			sums.StepSq += weighted * d
			sums.Restart -= weighted * (c - v.x.at[i])
		}
	}
	sums.Bregman = v.bregman(y, t.Tau, sums.StepSq)
	if t.WantChange {
		sums.Change, _ = v.change(v.candidate)
	}
	return sums, nil
}

// extrapolate returns x itself when there is no momentum, so that its value and gradient serve again.
func (v *vectors) extrapolate(t step.Trial) *point {
	if t.Beta == 0 {
		return v.x
	}
	floats.AddScaledTo(v.y.at, v.x.at, t.Beta, v.move)
	if t.Project && v.p.Project != nil {
		v.p.Project(v.y.at)
	}
	v.y.forget()
	return v.y
}

func (v *vectors) forwardBackward(y *point, t step.Trial) error {
	scaled := t.Gamma > 1 && v.p.Metric != nil
	if scaled {
		v.p.Metric(v.steps, y.at)
	}
	for i, g := range v.gradient(y) {
		scale := 1.0
		if scaled {
			scale = min(max(v.steps[i], 1/t.Gamma), t.Gamma)
		}
		if math.IsNaN(scale) {
			return fmt.Errorf("element %d of the problem's metric is NaN", i)
		}
		v.steps[i] = t.Tau * scale
		v.scratch[i] = y.at[i] - v.steps[i]*g
	}
	switch {
	case v.p.Penalty == nil:
		copy(v.candidate.at, v.scratch)
	case scaled:
		v.p.ScaledProx(v.candidate.at, v.scratch, v.steps)
	default:
		v.p.Prox(v.candidate.at, v.scratch, t.Tau)
	}
	v.candidate.forget()
	return nil
}

// bregman is D_f(candidate, y). Two values of f give it only while the step is long enough for their
// rounding not to sway the descent test. After that it comes from two gradients, by the trapezoid
// rule, which is exact for a quadratic and loses only half as many digits.
func (v *vectors) bregman(y *point, tau, stepSq float64) float64 {
	c := v.candidate
	switch {
	case !finite(v.value(c)):
		return math.Inf(1)
	case v.p.Bregman != nil:
		return v.p.Bregman(c.at, y.at)
	}
	d := floats.SubTo(v.scratch, c.at, y.at)
	var ySq float64
	for i, value := range y.at {
		if v.steps[i] > 0 {
			ySq += value * value * (tau / v.steps[i])
		}
	}
	// ySq/tau stands for the terms that may have cancelled inside f.
	if rounding := roundoff * (math.Abs(c.f) + math.Abs(y.f) + ySq/tau); stepSq/tau > 1e5*rounding {
		return c.f - y.f - floats.Dot(y.grad, d)
	}
	if stepSq <= 100*roundoff*roundoff*ySq {
		return 0
	}
	var sum float64
	for i, g := range v.gradient(c) {
		sum += (g - y.grad[i]) * d[i]
	}
	return sum / 2
}

// change is F(pt) - F(x), or 0 and false when rounding hides it.
func (v *vectors) change(pt *point) (change float64, resolved bool) {
	if !finite(v.value(pt)) {
		return math.Inf(1), true
	}
	change = (pt.f - v.x.f) + (pt.g - v.x.g)
	if math.Abs(change) <= 2*roundingUnits*roundoff*(math.Abs(v.x.f)+math.Abs(v.x.g)) {
		return 0, false
	}
	return change, true
}

func (v *vectors) Accept() {
	v.Hold()
	v.x, v.candidate = v.candidate, v.x
}

func (v *vectors) Hold() { floats.SubTo(v.move, v.candidate.at, v.x.at) }

func (v *vectors) Assess() (step.Assessment, error) {
	a := step.Assessment{Objective: v.value(v.x), Gap: math.NaN()}
	if v.p.Gap != nil {
		a.Gap = max(v.p.Gap(v.x.at), roundingUnits*roundoff*math.Abs(a.Objective))
	}
	return a, nil
}

func (v *vectors) Metric(gamma float64) (etaSup, guess float64, ok bool) {
	return gamma, v.known.Guess, v.p.Metric != nil
}

func (v *vectors) Multiplicative() bool { return v.p.Metric != nil }
