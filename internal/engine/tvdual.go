package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
)

// tvDual minimises a quadratic plus TV through its dual. It is both the whole of Gaussian denoising
// and the proximal step of every other TV model.
type tvDual struct {
	*Workspace
	prox  compute.TVProx
	state compute.DualState
	units units
	// longestStep bounds the quadratic's steps. It is +Inf when they are not known.
	longestStep float64

	// averaged says that the averaged image was the better of the two at the last assessment.
	averaged bool
	quality  compute.TVQuality

	// held means that Previous holds a rejected candidate, so the momentum changes its sign.
	held bool
	// busy means that a batch may still be running.
	busy  bool
	steps []compute.DualStep
}

func newTVDual(w *Workspace, shape compute.Shape) *tvDual {
	field := shape.Field()
	d := &tvDual{
		Workspace: w, units: units{scale: 1, energy: 1}, longestStep: math.Inf(1),
		state: compute.DualState{Previous: w.Buffer(field), Current: w.Buffer(field), Next: w.Buffer(field), Average: w.Buffer(shape)},
	}
	if w.Info().SpareField {
		d.state.Spare = w.Buffer(field)
	}
	return d
}

func (d *tvDual) Constants() step.Constants {
	shape := d.state.Average.Shape()
	lipschitz := d.prox.Lipschitz(shape)
	return step.Constants{
		Lipschitz: lipschitz, Guess: lipschitz, MuG: d.prox.Huber / d.prox.Lambda / d.longestStep,
		Epsilon: d.Info().Epsilon, Certificate: step.TightGap, Dual: true,
		Negligible: d.units.negligible(shape.Len()), Size: shape.Len(),
	}
}

// dualStep weights the average so that late iterates count most. Its gap falls several times faster
// than the last iterate's.
func (d *tvDual) dualStep(t step.Trial) compute.DualStep {
	s := compute.DualStep{Tau: t.Tau, Beta: t.Beta, Averaging: min(1, 2/t.T)}
	if d.held {
		s.Beta = -s.Beta
	}
	return s
}

func (d *tvDual) Try(t step.Trial) (step.Sums, error) {
	var sums compute.DualSums
	var change float64
	d.TVTrial(d.prox, d.state, d.dualStep(t), &sums)
	if t.WantChange {
		d.TVDualChange(d.prox, d.state, &change)
	}
	err, e := d.wait(), d.units.energy
	return step.Sums{
		Bregman: e * sums.Bregman, StepSq: e * sums.StepSq, Restart: e * sums.Restart, Change: e * change, Objective: math.NaN(),
	}, err
}

func (d *tvDual) Accept() { d.state, d.held = d.state.Rotated(1), false }

func (d *tvDual) Hold() {
	d.state.Previous, d.state.Next, d.held = d.state.Next, d.state.Previous, true
}

func (d *tvDual) Advance(trials []step.Trial) error {
	if d.busy {
		if err := d.wait(); err != nil {
			return err
		}
	}
	d.steps = d.steps[:0]
	for _, t := range trials {
		d.steps = append(d.steps, d.dualStep(t))
		d.held = false
	}
	d.TVSteps(d.prox, d.state, d.steps)
	d.state, d.busy = d.state.Rotated(len(trials)), true
	return d.Err()
}

func (d *tvDual) wait() error {
	d.busy = false
	return d.Wait()
}

// qualities returns the quality of the current field's image and of the average.
func (d *tvDual) qualities() (plain, averaged compute.TVQuality, err error) {
	d.TVGap(d.prox, d.state, &plain, &averaged)
	err = d.wait()
	return plain, averaged, err
}

func (d *tvDual) Assess() (step.Assessment, error) {
	plain, averaged, err := d.qualities()
	d.quality, d.averaged = plain, averaged.Gap < plain.Gap
	if d.averaged {
		d.quality = averaged
	}
	objective := d.quality.Fit + d.quality.Prior
	gap := max(d.quality.Gap, 0) + d.rounding(objective)
	return step.Assessment{Objective: d.units.objective(objective), Gap: d.units.energy * gap}, err
}

// reweigh changes lambda. Scaling the field keeps it feasible, and keeps the edges that it has found.
func (d *tvDual) reweigh(lambda float64) {
	d.Combine(d.state.Current, lambda/d.prox.Lambda, d.state.Current, 0, nil, compute.Unbounded())
	d.prox.Lambda = lambda
}

// image is the result as of the last assessment.
func (d *tvDual) image() compute.Buffer {
	if d.averaged {
		return d.state.Average
	}
	return d.state.Image
}

func (d *tvDual) field() compute.Buffer { return d.state.Current }
