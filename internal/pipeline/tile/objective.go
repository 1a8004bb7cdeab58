package tile

import (
	"math"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// pointwise reports that F is a sum of terms that each see one sample and its next neighbours. Only
// then do the cores and their faces give F of the stitched image exactly.
func pointwise(spec engine.Spec) bool { return spec.Direct() && spec.Stated().Traits().Local }

// objective is F of a core of a pointwise model, without the differences that leave it.
func objective(spec engine.Spec, s solution, core volume.Box) float64 {
	x := s.x.Within(core)
	return spec.Misfit(s.observed, x) + spec.Regularisation(x, core)
}

// owned is the part of a window's domain whose prior counts for a core. The margin of the image goes to the cores at its edges.
func (g geometry) owned(core, domain volume.Box) volume.Box {
	owned := core.Scaled(g.factor)
	for axis, n := range g.extent {
		if core.Min[axis] == 0 {
			owned.Min[axis] = domain.Min[axis]
		}
		if core.Max[axis] == n {
			owned.Max[axis] = domain.Max[axis]
		}
	}
	return owned
}

// crossingTerms is what the prior of a pointwise model gains on a core's last planes from the next tiles' first.
func crossingTerms(spec engine.Spec, own *record, after [3]*record) (gain float64) {
	prior := spec.Penalty()
	for axis, f := range own.Faces {
		if after[axis] == nil {
			continue
		}
		counted, grown := f.Last.Box(), f.Last.Box()
		for other, next := range after {
			if next == nil {
				continue
			}
			grown.Max[other]++
			if other < axis {
				counted.Max[other]-- // That edge was counted with the earlier face.
			}
		}
		joined := f.Last.Crop(grown)
		for other, next := range after {
			if next != nil {
				joined.Paste(next.Faces[other].First)
			}
		}
		if counted.Pixels() > 0 {
			gain += prior.Value(joined, counted) - prior.Value(f.Last, counted)
		}
	}
	return spec.Lambda * gain
}

// The tiles' dual fields, each on its core, make up a feasible field for the whole image. So the lower
// bound of engine.Flux holds for it, once the flux that enters each core has been allowed for.

// lowerBound is a core's part of the bound, as if no flux entered it.
func lowerBound(spec engine.Spec, s solution, balance volume.Image) (total float64) {
	flux := spec.Flux()
	for first := 0; first < len(balance.Data); first += balance.Shape.Width {
		row := 0.0
		for i := first; i < first+balance.Shape.Width; i++ {
			row += flux.Least(spec.Sample(&s.observed, i), balance.Data[i])
		}
		total += row
	}
	return total - flux.Conjugate(s.dual)
}

func intakeAt(plane volume.Box, s solution, balance volume.Image) intake {
	o := s.observed.Crop(plane)
	return intake{o.Data, o.Background, balance.Crop(plane), o.Weight}
}

// inflow is what the bound gains on a core's first planes from the flux that enters it. A pixel on an edge or a
// corner takes the flux of one axis after another.
func inflow(spec engine.Spec, own *record, before [3]*record) (gain float64) {
	flux := spec.Flux()
	for axis, previous := range before {
		if previous == nil {
			continue
		}
		if math.IsNaN(previous.Lower) {
			return math.NaN()
		}
		in := own.Faces[axis].Intake
		o := engine.Observation{Data: in.Data, Background: in.Background, Weight: in.Weight}
		for c := range in.Data.Shape.Components {
			for p := range in.Data.Box().Points() {
				entering := func(axis int) float64 { return before[axis].Faces[axis].Outflow.At(c, volume.Moved(p, axis, -1)) }
				sample, balance := spec.Sample(&o, in.Data.Index(c, p)), in.Balance.At(c, p)
				for earlier := range axis {
					if before[earlier] != nil && p[earlier] == in.Data.Origin[earlier] {
						balance += entering(earlier)
					}
				}
				gain += flux.Least(sample, balance+entering(axis)) - flux.Least(sample, balance)
			}
		}
	}
	return gain
}
