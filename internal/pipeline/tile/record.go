package tile

import (
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

// record sums up a solved tile.
func (r *run) record(t task, s solution) *record {
	spec, core := r.job.Model(t.part), r.Plan.core(t.tile)
	rec := &record{Effort: s.effort, Objective: s.Share, Lower: s.Share - s.Gap}
	if r.Plan.Tiles() == 1 && !s.Pieced {
		return rec
	}
	rec.Objective, rec.Lower = s.objective, math.NaN()
	if pointwise(spec) {
		rec.Objective = objective(spec, s, core)
	}
	var balance volume.Image
	flux := spec.Flux()
	bound := flux.HasLowerBound() && !s.dual.Empty() && s.observed.Layout().Complete()
	if bound {
		balance = flux.Balance(r.job.Shape, s.dual)
		rec.Lower = lowerBound(spec, s, balance)
	}
	if exchangesFlux(spec) && !s.dual.Empty() && r.pass == nil {
		rec.Cuts = r.cuts(spec, s, core)
	}
	fine := core.Scaled(r.factor)
	for axis := range 3 {
		f := &rec.Faces[axis]
		if first := fine.Plane(axis, fine.Min[axis]); core.Min[axis] > 0 {
			f.First = s.x.Crop(first)
			if bound {
				f.Intake = intakeAt(first, s, balance)
			}
		}
		if last := fine.Plane(axis, fine.Max[axis]-1); core.Max[axis] < r.extent[axis] {
			f.Last, f.Beyond = s.x.Crop(last), s.x.Crop(fine.Plane(axis, fine.Max[axis]))
			if bound {
				f.Outflow = flux.Across(r.job.Shape, s.dual, axis, last)
			}
		}
	}
	return rec
}
