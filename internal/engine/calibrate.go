package engine

import (
	"cmp"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
)

// calibration holds the constants of the smooth priors. They gave the best mean PSNR over photographs and fluorescence images.
var calibration = struct {
	// The Hessian prior's, for data that is observed as it is, and for blurred data.
	hessian, blurredHessian hessianConstants
	// The adaptive prior's: with a pilot from collaborative filtering, with one from a solve, which leaves more
	// noise in flat parts, and under a blur.
	grouped, solved, blurred adaptiveConstants
	// The thresholds of the two passes of collaborative filtering, over the noise's variance.
	hardThreshold, wienerThreshold float64
	// If the noise of neighbours is correlated by more than mostCorrelation, a solve makes the better pilot.
	mostCorrelation float64
	// A pilot is solved to the relative error pilotTol.
	pilotTol float64
}{
	hessian:        hessianConstants{rounding: 0.15, weight: 0.6, exponent: 0.28},
	blurredHessian: hessianConstants{rounding: 2, weight: 0.3, exponent: 0.5},
	grouped:        adaptiveConstants{epsilon: 0.08, weight: 0.42},
	solved:         adaptiveConstants{epsilon: 0.1, weight: 0.6, pilotShare: 1},
	blurred:        adaptiveConstants{epsilon: 1, shrink: 1.5, weight: 1, pilotShare: 0.7},
	hardThreshold:  9, wienerThreshold: 0.7, mostCorrelation: 0.2,
	pilotTol: 2e-3,
}

// hessianConstants give Delta = rounding*sigma, and lambda = weight*sigma*noisiness^exponent for one component.
type hessianConstants struct{ rounding, weight, exponent float64 }

// adaptiveConstants give Epsilon = epsilon/(1 + shrink*noisiness^2), and lambda = weight*sigma. Epsilon stands for the
// detail that the pilot lacks, which is less than the noise in a faint scene. The pilot's lambda is pilotShare
// of the one that suits its prior alone: under a blur, detail that the pilot loses is lost for good.
type adaptiveConstants struct{ epsilon, shrink, weight, pilotShare float64 }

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
	// Inexact says that the PSF is noticeably wrong, and Starry that the scene is small bright objects, without edges.
	Inexact, Starry bool
}

// Calibrator is a prior with parameters that follow the noise.
type Calibrator interface {
	// Calibrated fills in the parameters that are 0. It does not choose a pilot.
	Calibrated(Conditions) Prior
	// Guess returns a lambda that is usually near the best, and whether it is so near that a search would not pay.
	Guess(Conditions) (lambda float64, final bool)
}

// Piloted is a prior whose weights follow a first solution under another one.
type Piloted interface {
	// Pilots lists the priors that may serve, in the order of preference, and none if the pilot needs no solve.
	Pilots(Conditions) []Prior
	// WithPilot takes one of them, and the lambda that suits it alone.
	WithPilot(c Conditions, pilot Prior, lambda float64) Prior
}

// Spectral is a prior that acts near its solution as mu |Rx|^2 / 2, where R is a filter. Its lambda can then be
// read from the data's spectrum.
type Spectral interface {
	// Roughness returns the power of R at each frequency of a grid.
	Roughness(grid [3]int) []float64
	// LambdaFor returns the lambda that amounts to mu, where |Rx|^2 has this mean.
	LambdaFor(mu, meanSquare float64) float64
	// Stiffness is the mu that lambda amounts to where the image is smooth, with differences across the plane of unit weight.
	Stiffness(lambda float64) float64
}

// Calibrated implements Calibrator. Below Delta the prior smooths linearly, which leaves no facets.
func (h Hessian) Calibrated(c Conditions) Prior {
	h.Counts, h.Delta = c.Counts, cmp.Or(h.Delta, c.hessian().rounding*c.Sigma)
	return h
}

// Guess implements Calibrator.
func (h Hessian) Guess(c Conditions) (float64, bool) {
	k := c.hessian()
	return k.weight * c.Sigma * math.Pow(c.Noisiness, k.exponent) * math.Sqrt(float64(c.Shape.Components)), false
}

func (c Conditions) hessian() hessianConstants {
	if c.Direct {
		return calibration.hessian
	}
	return calibration.blurredHessian
}

// Roughness implements Spectral. The Hessian has the power of the Laplacian.
func (h Hessian) Roughness(grid [3]int) []float64 {
	var second [3][]float64
	for axis, weight := range h.weights() {
		for k := range grid[axis] {
			second[axis] = append(second[axis], math.Pow(2*weight*math.Sin(math.Pi*float64(k)/float64(grid[axis])), 2))
		}
	}
	power := make([]float64, 0, volume.Count(grid))
	for k := range (volume.Box{Max: grid}).Points() {
		laplacian := second[0][k[0]] + second[1][k[1]] + second[2][k[2]]
		power = append(power, laplacian*laplacian)
	}
	return power
}

// LambdaFor implements Spectral.
func (h Hessian) LambdaFor(mu, meanSquare float64) float64 {
	return mu * math.Sqrt(meanSquare+h.Delta*h.Delta)
}

// Stiffness implements Spectral.
func (h Hessian) Stiffness(lambda float64) float64 {
	return lambda * math.Pow(h.weights()[2], 4) / h.Delta
}

// Calibrated implements Calibrator.
func (a Adaptive) Calibrated(c Conditions) Prior {
	a.Sigma, a.Correlation, a.Counts = cmp.Or(a.Sigma, c.Sigma), c.Correlation, c.Counts
	k := c.adaptive()
	a.Epsilon = cmp.Or(a.Epsilon, k.epsilon/(1+k.shrink*c.Noisiness*c.Noisiness))
	return a
}

// Guess implements Calibrator. At a weight of Sigma each coefficient would get its Wiener gain if the windows did not
// overlap. But they do, and under a small Epsilon the window in which a feature is faintest then weighs the most.
func (a Adaptive) Guess(c Conditions) (float64, bool) { return c.adaptive().weight * a.Sigma, true }

func (c Conditions) adaptive() adaptiveConstants {
	switch {
	case c.collaborative():
		return calibration.grouped
	case c.Direct:
		return calibration.solved
	}
	return calibration.blurred
}

// collaborative reports that the pilot can come from collaborative filtering. That needs a plane without holes, and noise
// so nearly white that the matching of windows does not follow it.
func (c Conditions) collaborative() bool {
	return c.Direct && !c.Holes && c.Shape.Depth == 1 && max(c.Correlation.AlongX(), c.Correlation.AlongY()) < calibration.mostCorrelation
}

// Pilots implements Piloted. TV keeps edges sharper, and damps the ripples of an unknown margin or of a wrong PSF;
// the adaptive prior then removes its staircases. But TV's strength cannot vary with the level of counts.
func (a Adaptive) Pilots(c Conditions) []Prior {
	smooth, sharp := Hessian{AxisWeights: a.AxisWeights}.Calibrated(c), TV{AxisWeights: a.AxisWeights}
	switch {
	case c.collaborative():
		return nil
	case c.Direct || c.Shape.Depth > 1 || c.Starry && c.Counts && !c.Inexact:
		return []Prior{smooth}
	case c.Counts && !c.Inexact:
		return []Prior{smooth, sharp}
	}
	return []Prior{sharp}
}

// WithPilot implements Piloted.
func (a Adaptive) WithPilot(c Conditions, pilot Prior, lambda float64) Prior {
	a.Pilot, a.PilotLambda = pilot, c.adaptive().pilotShare*lambda
	return a
}
