package compute

import (
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

// Point is X + Beta*Move, formed on the fly. A nil Move is zero.
type Point struct {
	X, Move Buffer
	Beta    float64
}

// Bounds is a closed interval. Its ends may be infinite.
type Bounds struct {
	Lower, Upper float64
}

// AtLeast returns the interval from lower up.
func AtLeast(lower float64) Bounds { return Bounds{lower, math.Inf(1)} }

// Unbounded returns the whole line.
func Unbounded() Bounds { return AtLeast(math.Inf(-1)) }

// Along is a function followed from a Point's X to the point itself.
type Along struct {
	// Change is accumulated pointwise, so it stays accurate when it is far below the function's value.
	Change float64
	// Slope is the derivative from the right with respect to Beta, at the point.
	Slope float64
}

// Metric gives each sample its own multiple s of the step: the inverse of a diagonal metric. At a
// point y it is (y + Shift)/max(Weight, Floor), clipped to the bounds. The zero value is Euclidean.
type Metric struct {
	Enabled bool
	// Static puts 1 in place of y + Shift.
	Static bool
	Shift  float64
	// Weight is 1 where it is nil.
	Weight Buffer
	Floor  float64
	Bounds
}

// Descent is the explicit half of a step from y. With t = Tau*s it leaves a proximal problem,
// |x - target|^2/(2 step) + prior(x), that already holds the term (Ridge/2)|x|^2:
//
//	target = (y - t*(Gradient + SmoothRidge*y)) / (1 + t*Ridge),  step = t / (1 + t*Ridge)
type Descent struct {
	From               Point
	Gradient           Buffer
	Metric             Metric
	Tau                float64
	Ridge, SmoothRidge float64
	// Free counts the last columns, which neither ridge touches.
	Free int
}

// Quadratic is the sum of (x - Target)^2/(2 step), for x of at least Lower. Each sample's step is in
// Steps, or is Step where that is nil.
type Quadratic struct {
	Target Buffer
	Step   float64
	Steps  Buffer
	Lower  float64
}

// MoveSums describes a step from y to a candidate, with x the point's X and s the metric at y.
type MoveSums struct {
	// StepSq is the sum of (candidate - y)^2/s, and Restart that of (y - candidate)(candidate - x)/s.
	StepSq, Restart float64
	// NormSq is |candidate|^2 without the free columns.
	NormSq float64
}

// Moments are the sum of some samples, and that of their squares.
type Moments struct {
	Sum, SumSq float64
}

// L1 is Lambda times the sum of magnitudes. The last Free columns are not penalised.
type L1 struct {
	Lambda float64
	Free   int
}

// SparseSums holds the terms of a duality gap for Lambda|x|_1 + (ridge/2)|x|^2, given the gradient g
// of the rest of the objective. Where x must not be negative, |g| stands for max(-g, 0).
type SparseSums struct {
	// Value is Lambda|x|_1, and NormSq is |x|^2 without the free columns.
	Value, NormSq float64
	// Slack is Value + <g, x>, added up pointwise.
	Slack float64
	// RidgeSlack is the Fenchel-Young gap of the penalty at x and -g. It needs a ridge.
	RidgeSlack float64
	// Steepest is the largest |g|.
	Steepest float64
}

// Vectors is the part of a backend that works sample by sample. A destination may be one of the sources.
type Vectors interface {
	// Combine writes a*x + b*y, clipped to the bounds. A nil y is zero.
	Combine(dst Buffer, a float64, x Buffer, b float64, y Buffer, within Bounds)
	Dot(x, y Buffer, product *float64)
	// MomentsIn adds up all components within a box.
	MomentsIn(x Buffer, box volume.Box, out *Moments)

	// Descend writes the target and, unless steps is nil, the steps.
	Descend(target, steps Buffer, d Descent)
	// Measure writes move = candidate - from.X and sums up the step.
	Measure(move, candidate Buffer, from Point, metric Metric, free int, out *MoveSums)

	// Shrink writes the minimiser of the quadratic plus the penalty, and finds the penalty there. A nil
	// dst is not written.
	Shrink(dst Buffer, q Quadratic, penalty L1, value *float64)
	// L1Along follows the penalty plus a ridge to a point, and counts the samples that end clearly below lower.
	L1Along(penalty L1, ridge float64, at Point, lower float64, out *Along, below *float64)
	// SparseGap takes a nil gradient as zero.
	SparseGap(penalty L1, ridge float64, x, gradient Buffer, nonNegative bool, out *SparseSums)
}
