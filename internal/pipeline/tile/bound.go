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

// intake is what the bound needs of a core's first plane, to allow for the flux that enters there.
type intake = intakeOf[volume.Image]

type intakeOf[I any] struct {
	Data, Background, Balance, Weight I
}

func intakeAt(plane volume.Box, s solution, balance volume.Image) intake {
	o := s.observed.Crop(plane)
	return intake{o.Data, o.Background, balance.Crop(plane), o.Weight}
}

// inflow is what the bound gains on a core's first planes from the flux that enters it.
func inflow(spec engine.Spec, own *record, before [3]*record) (gain float64) {
	for _, previous := range before {
		if previous != nil && math.IsNaN(previous.Lower) {
			return math.NaN()
		}
	}
	var planes [3]volume.Image
	for axis, f := range own.Faces {
		planes[axis] = f.Intake.Data
	}
	flux := spec.Flux()
	eachOnFaces(planes, func(first int, p [3]int, on [3]bool) {
		in := own.Faces[first].Intake
		o := engine.Observation{Data: in.Data, Background: in.Background, Weight: in.Weight}
		for c := range in.Data.Shape.Components {
			sample, d := spec.Sample(&o, in.Data.Index(c, p)), in.Balance.At(c, p)
			gain -= flux.Least(sample, d)
			for axis, previous := range before {
				if on[axis] {
					d += previous.Faces[axis].Outflow.At(c, volume.Moved(p, axis, -1))
				}
			}
			gain += flux.Least(sample, d)
		}
	})
	return gain
}
