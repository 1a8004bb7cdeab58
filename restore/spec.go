package restore

import (
	"cmp"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/raster"
)

var (
	fidelities = map[Fidelity]compute.Fidelity{KL: compute.KL, SmoothKL: compute.SmoothKL, WLS: compute.WLS}
	priors     = map[Prior]models.Prior{TV: models.TV, Wavelet: models.Wavelet, L1: models.L1, NoPrior: models.NoPrior}
	boundaries = map[Boundary]models.Boundary{Extend: models.Extend, Reflect: models.Reflect, Periodic: models.Periodic}
)

// specOf states the model that all parts share: all but lambda, a background image and what the noise decides.
func specOf(p Problem, o Options, info raster.Info) models.Spec {
	spec := models.Spec{
		Background: o.Background, NonNegative: o.NonNegative,
		Boundary: boundaries[cmp.Or(o.Boundary, Extend)], Factor: p.Factor,
		Prior: priors[o.Prior], Ridge: o.Ridge, Anisotropic: o.Anisotropic, Huber: o.Huber,
	}
	spec.Fidelity = sensor{poisson: o.Noise == Poisson}.fidelity(o)
	if p.PSF != nil {
		spec.PSF = volume.Image{Shape: volume.Shape{Components: 1}.WithExtent(p.PSF.Extent), Data: p.PSF.Data}
	}
	switch o.Prior {
	case TV:
		info.Spacing = cmp.Or(o.Spacing, info.Spacing)
		spec.AxisWeights = axisWeights(info.Upscaled(p.Factor))
	case Wavelet:
		spec.WaveletFamily, spec.Levels = string(cmp.Or(o.WaveletFamily, defaultWavelet)), cmp.Or(o.Levels, defaultLevels)
	}
	return spec
}

// axisWeights is X's spacing over each axis's, on the grid of the result, and 1 where either is unknown.
func axisWeights(info raster.Info) [3]float64 {
	weights := [3]float64{1, 1, 1}
	for axis, letter := range []byte("ZY") {
		if weight := info.Spacing[2] / info.Spacing[axis]; finite(weight) && weight > 0 && info.Length(letter) > 1 {
			weights[axis] = weight
		}
	}
	return weights
}
