package tile

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/models"
)

// For any field p with norms of at most lambda, the optimum of TV denoising is at least
//
//	the sum over samples of the least of [data term + ridge + x D'p] over x, less huber |p|^2/(2 lambda).
//
// The tiles' fields, each on its core, make up such a p, so the bound holds for the whole image.

// bounded reports that the least is known in closed form, as long as no sample is missing.
func bounded(spec models.Spec) bool {
	return hasTV(spec) && direct(spec) && (spec.Fidelity == compute.Squares || spec.Fidelity == compute.WLS)
}

// least is one sample's term of the bound, for the data z, the background b and d = D'p.
func least(spec *models.Spec, z, b, d float64) float64 {
	signal, variance, constrained := z, 1.0, spec.NonNegative
	if spec.Fidelity == compute.WLS {
		signal, variance, constrained = z-b, z+b, true
	}
	u := signal - variance*d
	free := d * (signal + u) / 2
	switch {
	case constrained && u < 0:
		return free + u*u/(2*variance)
	case spec.Ridge > 0:
		return free + u*u*spec.Ridge/(2+2*spec.Ridge*variance)
	}
	return free
}

// lowerBound is a core's part of the bound, as if no flux entered it.
func (r *run) lowerBound(spec models.Spec, s solution, core volume.Box) (total float64) {
	d := make([]float64, core.Extent()[2])
	for c := range r.job.Shape.Components {
		for p := range core.Rows() {
			r.balance(d, spec, s.dual, c, p)
			sum, b := 0.0, spec.Background
			for i, z := range s.data.Row(c, p, len(d)) {
				if !s.background.Empty() {
					b = s.background.At(c, volume.Moved(p, 2, i))
				}
				sum += least(&spec, z, b, d[i])
			}
			total += sum
		}
	}
	if spec.Huber > 0 {
		total -= spec.Huber * floats.Dot(s.dual.Data, s.dual.Data) / (2 * spec.Lambda)
	}
	return total
}

// balance finds D'p along a row from its start p on, as if no flux entered the field's box.
func (r *run) balance(d []float64, spec models.Spec, field volume.Image, channel int, p [3]int) {
	clear(d)
	for axis := 3 - r.job.Shape.Axes(); axis < 3; axis++ {
		w, k := weight(spec, axis), component(r.job.Shape, axis, channel)
		out := field.Row(k, p, len(d))
		floats.AddScaled(d, -w, out)
		if axis == 2 {
			floats.AddScaled(d[1:], w, out[:len(d)-1])
		} else if p[axis] > field.Origin[axis] {
			floats.AddScaled(d, w, field.Row(k, volume.Moved(p, axis, -1), len(d)))
		}
	}
}

// intake is what the bound needs of a core's first plane, to allow for the flux that enters there.
type intake = intakeOf[volume.Image]

type intakeOf[I any] struct {
	Data, Background, Balance I
}

func (r *run) intake(spec models.Spec, s solution, plane volume.Box) intake {
	in := intake{s.data.Crop(plane), s.background.Crop(plane), volume.NewAt(plane, r.job.Shape.Components)}
	for c := range r.job.Shape.Components {
		for p := range plane.Rows() {
			r.balance(in.Balance.Row(c, p, plane.Extent()[2]), spec, s.dual, c, p)
		}
	}
	return in
}

// inflow is what the bound gains on a core's first planes from the flux that enters it.
func inflow(spec models.Spec, own *record, before [3]*record) (gain float64) {
	for _, previous := range before {
		if previous != nil && math.IsNaN(previous.Lower) {
			return math.NaN()
		}
	}
	var planes [3]volume.Image
	for axis, f := range own.Faces {
		planes[axis] = f.Intake.Data
	}
	eachOnFaces(planes, func(first int, p [3]int, on [3]bool) {
		in := own.Faces[first].Intake
		for c := range in.Data.Shape.Components {
			z, b, d := in.Data.At(c, p), input{background: in.Background}.backgroundAt(spec, c, p), in.Balance.At(c, p)
			gain -= least(&spec, z, b, d)
			for axis, previous := range before {
				if on[axis] {
					d += previous.Faces[axis].Outflow.At(c, volume.Moved(p, axis, -1))
				}
			}
			gain += least(&spec, z, b, d)
		}
	})
	return gain
}
