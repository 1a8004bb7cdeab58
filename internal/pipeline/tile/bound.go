package tile

import (
	"math"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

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
