package engine

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/sys/hugepage"
)

// denoising is a TV model whose data term is a quadratic in each sample, which its dual solves outright.
type denoising struct {
	*tvDual
	flat flat
}

func newDenoising(w *Workspace, p plan) *denoising {
	shape := p.Shape
	d := newTVDual(w, shape)
	d.prox.Target, d.state.Image = w.Buffer(shape), w.Buffer(shape)
	if stepsVary(p.Layout, p.spec) {
		d.prox.Steps = w.Buffer(shape)
	}
	return &denoising{tvDual: d}
}

// stepsVary reports that the samples of a quadratic data term differ in their curvature.
func stepsVary(l Layout, spec Spec) bool { return l.Weighted || spec.Term().Counts }

func (d *denoising) load(o Observation, spec Spec) {
	target, typicalStep, constant := o.Data.Data, 1/(1+spec.Ridge), 0.0
	d.prox.Step, d.longestStep = 1, 1
	var steps []float64
	if d.prox.Steps != nil || spec.Ridge > 0 {
		var variances []float64
		target, variances, constant = completeSquares(o, spec)
		if d.prox.Steps != nil {
			typicalStep, steps = powerOfTwo(statisticsOf(variances).mean), variances
			floats.Scale(1/typicalStep, steps)
			d.longestStep = slices.Max(steps)
			d.Upload(d.prox.Steps, steps)
		}
	}
	stats := statisticsOf(target)
	d.units = quadraticUnits(stats, true)
	d.units.energy /= typicalStep
	d.units.constant = constant
	d.prox.TV, d.prox.Lower = spec.Stated().(TV).term(d.units.lambda(spec.Lambda), d.units.scale), d.units.inward(spec.Lower())
	d.send(d.prox.Target, d.units, target)
	d.flat = flat{}
	for first, pixels := 0, o.Data.Shape.Pixels(); first < len(target); first += pixels {
		if pixels < len(target) || steps != nil {
			stats = weightedStatistics(target[first:][:pixels], steps[min(first, len(steps)):])
		}
		d.flat.add(stats, d.units, d.prox.Lower)
	}
	// Until the first step, the average must at least be feasible.
	if spec.Constrained() {
		d.Combine(d.state.Average, 1, d.prox.Target, 0, nil, compute.AtLeast(d.prox.Lower))
	}
}

// completeSquares writes the data term and the ridge as the sum of (x - target)^2/(2 step), plus a constant.
func completeSquares(o Observation, spec Spec) (target, steps []float64, constant float64) {
	data, term := o.Data.Data, spec.Term()
	target, steps = hugepage.Make[float64](len(data)), hugepage.Make[float64](len(data))
	for i := range data {
		signal, variance := term.square(spec.Sample(&o, i))
		damping := 1 / (1 + spec.Ridge*variance)
		target[i], steps[i] = signal*damping, variance*damping
		constant += spec.Ridge * damping * signal * signal / 2
	}
	return target, steps, constant
}

func (d *denoising) setLambda(lambda float64) { d.reweigh(d.units.lambda(lambda)) }

func (d *denoising) prediction() compute.Buffer { return d.image() }

// flat is the best image that is constant in each channel. It is the minimiser once lambda is large
// enough, and no iterate could then be certified, since lambda magnifies the rounding in its differences.
type flat struct {
	levels    []float64
	objective float64
}

// add takes in a component of the target, whose statistics are in the caller's units.
func (f *flat) add(s statistics, u units, lower float64) {
	mean, sigma := u.inward(s.mean), s.sigma/u.scale
	level := max(mean, lower)
	f.levels, f.objective = append(f.levels, level), f.objective+s.weight*(sigma*sigma+(level-mean)*(level-mean))/2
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
