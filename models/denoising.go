package models

import (
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/sys/hugepage"
)

// denoising is a TV model whose data term is a quadratic in each sample, which its dual solves outright.
type denoising struct {
	*tvDual
	flat *flat
}

func newDenoising(w *workspace, shape compute.Shape, spec Spec) denoising {
	d := newTVDual(w, shape)
	d.prox.Target, d.state.Image = w.buffer(shape), w.buffer(shape)
	if spec.Fidelity == compute.WLS {
		d.prox.Steps = w.buffer(shape)
	}
	return denoising{d, new(flat)}
}

func (d denoising) load(data Image, found survey, spec Spec) {
	target, typicalStep, constant := data.Data, 1/(1+spec.Ridge), 0.0
	d.prox.Step, d.longestStep = 1, 1
	var steps []float64
	if spec.Fidelity == compute.WLS || spec.Ridge > 0 {
		var variances []float64
		target, variances, constant = completeSquares(data.Data, spec)
		found = surveyOf(target)
		if d.prox.Steps != nil {
			typicalStep = powerOfTwo(surveyOf(variances).mean)
			steps = units{scale: typicalStep}.normalised(variances)
			d.longestStep = slices.Max(steps)
			d.Upload(d.prox.Steps, steps)
		}
	}
	d.units = quadraticUnits(found, true)
	d.units.energy /= typicalStep
	d.units.constant = constant
	d.prox.TV, d.prox.Lower = spec.tv(d.units), d.units.lower(spec.constrained())
	target = d.units.normalised(target)
	d.Upload(d.prox.Target, target)
	*d.flat = flatFit(data.Shape, target, steps, d.prox.Lower)
	// Until the first step, the average must at least be feasible.
	if spec.constrained() {
		d.Combine(d.state.Average, 1, d.prox.Target, 0, nil, compute.AtLeast(d.prox.Lower))
	}
}

// completeSquares writes the data term and the ridge as the sum of (x - target)^2/(2 step), plus a constant.
func completeSquares(data []float64, spec Spec) (target, steps []float64, constant float64) {
	target, steps = hugepage.Make[float64](len(data)), hugepage.Make[float64](len(data))
	for i, z := range data {
		signal, variance := z, 1.0
		if b := spec.backgroundAt(i); spec.Fidelity == compute.WLS {
			signal, variance = z-b, z+b
		}
		damping := 1 / (1 + spec.Ridge*variance)
		target[i], steps[i] = signal*damping, variance*damping
		constant += spec.Ridge * damping * signal * signal / 2
	}
	return target, steps, constant
}

func (d denoising) setLambda(lambda float64) { d.reweigh(d.units.lambda(lambda)) }

func (d denoising) scaling() units { return d.units }

func (d denoising) prediction() compute.Buffer { return d.image() }
