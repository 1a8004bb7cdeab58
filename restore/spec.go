package restore

import (
	"cmp"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

var fidelities = map[Fidelity]compute.Fidelity{KL: compute.KL, SmoothKL: compute.SmoothKL, WLS: compute.WLS}

// stateModel sets the model that all parts share: all but lambda, a background image and what the estimates decide.
func (j *Job) stateModel(p Problem) {
	o := j.options
	j.weights = axisWeights(p, o, j.image.Info)
	j.spec = engine.Spec{
		Fidelity: sensor{poisson: o.Noise == Poisson}.fidelity(o), Background: o.Background, NonNegative: o.NonNegative,
		Boundary: engine.Boundaries[string(o.Boundary)], Factor: p.Factor, PSF: p.blurOf(0),
		Prior: j.priorOf(o.Prior), Ridge: o.Ridge,
	}
}

// priorOf is the one place that turns the name of a prior into its value. The parameters that follow the noise are
// left at 0.
func (j *Job) priorOf(name Prior) engine.Prior {
	o, weights := &j.options, j.weights
	switch name {
	case Hessian, AutoPrior:
		return engine.Hessian{Delta: o.Huber, AxisWeights: weights}
	case Adaptive:
		return engine.Adaptive{AxisWeights: weights}
	case Wavelet:
		return engine.Wavelet{Family: string(cmp.Or(o.WaveletFamily, defaultWavelet)), Levels: cmp.Or(o.Levels, defaultLevels)}
	case L1:
		return engine.L1{}
	case NoPrior:
		return engine.NoPrior{}
	}
	return engine.TV{Anisotropic: o.Anisotropic, Huber: o.Huber, AxisWeights: weights}
}

// traits are those of the prior with its default parameters.
func (p Prior) traits() engine.Traits { return new(Job).priorOf(p).Traits() }

// spaced reports a prior on differences, which it weights by the spacing.
func (p Prior) spaced() bool { return p.traits().ShiftInvariant }

// axisWeights is X's spacing over each axis's, on the grid of the result, and 1 where either is unknown.
func axisWeights(p Problem, o Options, info raster.Info) [3]float64 {
	info.Spacing = cmp.Or(o.Spacing, info.Spacing)
	info = info.Upscaled(p.Factor)
	weights := [3]float64{1, 1, 1}
	for axis, letter := range []byte("ZY") {
		if weight := info.Spacing[2] / info.Spacing[axis]; volume.Finite(weight) && weight > 0 && info.Length(letter) > 1 {
			weights[axis] = weight
		}
	}
	return weights
}
