package engine

import (
	"cmp"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
)

// fitted holds the constants of the smooth priors. They gave the best mean PSNR over photographs and fluorescence images.
var fitted = struct {
	// rounding is the Hessian prior's delta over the noise, and epsilon the adaptive prior's: for data that is
	// observed as it is, and for blurred data, whose pilot is less sure of what is flat.
	rounding, blurredRounding, epsilon, blurredEpsilon float64
	// weight is the adaptive prior's usual lambda over the noise.
	weight float64
	// The thresholds of the two passes of collaborative filtering, over the noise's variance.
	hardThreshold, wienerThreshold float64
	// pilotTol is the relative error to which a pilot is solved.
	pilotTol float64
}{
	rounding: 0.15, blurredRounding: 2, epsilon: 0.03, blurredEpsilon: 0.1,
	weight: 0.35, hardThreshold: 9, wienerThreshold: 0.7, pilotTol: 1e-4,
}

// Conditions is what a prior's parameters and its weight follow.
type Conditions struct {
	// Sigma is the standard deviation of the noise: for counts, at a level of one. It includes the model's error.
	Sigma       float64
	Counts      bool
	Correlation noise.Correlation
	// Noisiness is the root mean square of the noise over the contrast of the data, and at most 1.
	Noisiness float64
	// Shape is that of the data. Direct is Spec.Direct, and Holes says that much of the data is missing.
	Shape         compute.Shape
	Direct, Holes bool
}

// Calibrator is a prior with parameters that follow the noise.
type Calibrator interface {
	// Calibrated fills in the parameters that are 0, but for a pilot's lambda.
	Calibrated(Conditions) Prior
	// Guess returns a lambda that is usually near the best, and whether it is so near that a search would not pay.
	Guess(Conditions) (lambda float64, final bool)
}

// Piloted is a prior whose weights follow a first solution under another one.
type Piloted interface {
	// PilotPrior returns that other prior, or nil if the pilot needs no solve.
	PilotPrior() Prior
	WithPilotLambda(lambda float64) Prior
}

// Calibrated implements Calibrator. Below Delta the prior smooths linearly, which leaves no facets.
func (h Hessian) Calibrated(c Conditions) Prior {
	rounding := fitted.rounding
	if !c.Direct {
		rounding = fitted.blurredRounding
	}
	h.Counts, h.Delta = c.Counts, cmp.Or(h.Delta, rounding*c.Sigma)
	return h
}

// Guess implements Calibrator.
func (h Hessian) Guess(c Conditions) (float64, bool) {
	lambda := 0.6 * c.Sigma * math.Pow(c.Noisiness, 0.28)
	if !c.Direct {
		lambda = 0.3 * c.Sigma * math.Sqrt(c.Noisiness)
	}
	return lambda * math.Sqrt(float64(c.Shape.Components)), false
}

// Calibrated implements Calibrator.
func (a Adaptive) Calibrated(c Conditions) Prior {
	a.Sigma, a.Correlation, a.Counts = cmp.Or(a.Sigma, c.Sigma), c.Correlation, c.Counts
	epsilon := fitted.epsilon
	if !c.Direct {
		epsilon = fitted.blurredEpsilon
	}
	a.Epsilon = cmp.Or(a.Epsilon, epsilon)
	if c.Direct && !c.Holes && c.Shape.Depth == 1 {
		a.Pilot = Hessian{}
	} else {
		a.Pilot = a.Pilot.Calibrated(c).(Hessian)
	}
	return a
}

// Guess implements Calibrator. At a weight of Sigma each coefficient would get its Wiener gain if the windows did not
// overlap. But they do, and the window in which a feature is faintest then weighs the most.
func (a Adaptive) Guess(Conditions) (float64, bool) { return fitted.weight * a.Sigma, true }

// PilotPrior implements Piloted.
func (a Adaptive) PilotPrior() Prior {
	if a.Pilot.Delta == 0 {
		return nil
	}
	return a.Pilot
}

// WithPilotLambda implements Piloted.
func (a Adaptive) WithPilotLambda(lambda float64) Prior {
	a.PilotLambda = lambda
	return a
}
