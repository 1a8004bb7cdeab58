package engine

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// flat is the best image that is constant in each channel. It is the minimiser once lambda is large
// enough, and there no iterate could be certified: lambda magnifies the rounding in its differences.
type flat struct {
	levels    []float64
	objective float64
}

// flatFit takes a quadratic in the backend's units. Nil steps are all one.
func flatFit(shape compute.Shape, target, steps []float64, lower float64) (f flat) {
	for first := 0; first < len(target); first += shape.Pixels() {
		var weights, sum, sumSq float64
		for i, z := range target[first:][:shape.Pixels()] {
			weight := 1.0
			if steps != nil {
				weight /= steps[first+i]
			}
			weights, sum, sumSq = weights+weight, sum+weight*z, sumSq+weight*z*z
		}
		level := max(sum/weights, lower)
		f.levels, f.objective = append(f.levels, level), f.objective+sumSq/2+level*(weights*level/2-sum)
	}
	return f
}

// nearlyFlat is the share of the flat image's misfit from which an iterate may be on its way there.
const nearlyFlat = 0.99

// Assess puts the flat image in the place of the average, once it beats iterates that are nearly flat.
func (d denoising) Assess() (step.Assessment, error) {
	a, err := d.tvDual.Assess()
	if err != nil || d.quality.Fit < nearlyFlat*d.flat.objective || d.quality.Fit+d.quality.Prior <= d.flat.objective {
		return a, err
	}
	image := volume.New(d.state.Average.Shape())
	for c, level := range d.flat.levels {
		floats.AddConst(level, image.Data[c*image.Shape.Pixels():][:image.Shape.Pixels()])
	}
	d.Upload(d.state.Average, image.Data)
	return d.tvDual.Assess()
}
