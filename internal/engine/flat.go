package engine

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/step"
)

// flat is the best image that is constant in each channel. It is the minimiser once lambda is large
// enough, and no iterate could then be certified, since lambda magnifies the rounding in its differences.
type flat struct {
	levels    []float64
	objective float64
}

// moments are the weighted sums of one component of a quadratic's target.
type moments struct{ weights, sum, sumSq float64 }

// add takes in a row of the target. Its steps are all one if there are none.
func (m *moments) add(target, steps []float64) {
	if len(steps) == 0 {
		*m = moments{m.weights + float64(len(target)), m.sum + floats.Sum(target), m.sumSq + floats.Dot(target, target)}
		return
	}
	for i, z := range target {
		*m = moments{m.weights + 1/steps[i], m.sum + z/steps[i], m.sumSq + z*z/steps[i]}
	}
}

func flatFit(components []moments, lower float64) (f flat) {
	for _, m := range components {
		level := max(m.sum/m.weights, lower)
		f.levels, f.objective = append(f.levels, level), f.objective+m.sumSq/2+level*(m.weights*level/2-m.sum)
	}
	return f
}

// An iterate whose data term reaches nearlyFlat times the flat image's may be converging to that image.
const nearlyFlat = 0.99

// Assess replaces the averaged image by the flat one, if the iterate is nearly flat and has a higher objective.
func (d denoising) Assess() (step.Assessment, error) {
	a, err := d.tvDual.Assess()
	if err != nil || d.quality.Fit < nearlyFlat*d.flat.objective || d.quality.Fit+d.quality.Prior <= d.flat.objective {
		return a, err
	}
	pixels := d.state.Average.Shape().Pixels()
	d.sendRows(d.state.Average, bySample(func(i int) float64 { return d.flat.levels[i/pixels] }))
	return d.tvDual.Assess()
}
