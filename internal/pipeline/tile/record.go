package tile

import (
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

// record is what a tile leaves behind: enough to judge its seams, to rate the stitched image and to
// guide its neighbours, without its interior.
type record = recordOf[volume.Image]

// recordOf is a record in memory or on disk. The names of its fields, at every depth, are the stored format.
type recordOf[I any] struct {
	Effort effort
	Tally  Tally
	Faces  [3]faceOf[I]
	Cuts   []cutOf[I]
	// Objective is the core's part of F, and Lower its part of a lower bound on the optimum, or NaN.
	Objective, Lower float64
}

// face holds planes across one axis. Those on a side without a neighbour are empty.
type face = faceOf[volume.Image]

type faceOf[I any] struct {
	// First and Last are the core's outermost planes, and Beyond is this tile's view of the next tile's First.
	First, Last, Beyond I
	// Intake and Outflow, the flux from the last plane, are there if the record has a lower bound.
	Intake  intakeOf[I]
	Outflow I
}

func (r *run) record(t task, s solution) *record {
	spec, core := r.job.Parts[t.part], r.Plan.core(t.tile)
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
	bound := flux.Bounds() && !s.dual.Empty() && s.observed.Layout().Complete()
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
