package engine

import (
	"github.com/gpufista/gpufista/internal/step"
)

// flat is the best image that is constant in each channel. It is the minimiser once lambda is large
// enough, and no iterate could then be certified, since lambda magnifies the rounding in its differences.
type flat struct {
	levels    []float64
	objective float64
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
func (d *denoising) Assess() (step.Assessment, error) {
	a, err := d.tvDual.Assess()
	if err != nil || d.quality.Fit < nearlyFlat*d.flat.objective || d.quality.Fit+d.quality.Prior <= d.flat.objective {
		return a, err
	}
	pixels := d.state.Average.Shape().Pixels()
	d.sendRows(d.state.Average, bySample(func(i int) float64 { return d.flat.levels[i/pixels] }))
	return d.tvDual.Assess()
}
