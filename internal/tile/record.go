package tile

// record is what a tile leaves behind: enough to judge its seams, to rate the stitched image and to
// guide its neighbours, without its interior.
type record struct {
	Effort effort
	Tally  Tally
	Faces  [3]face
	Cuts   []cut
	// Objective is F of the core as if it stood alone, and Lower its part of a lower bound on the
	// optimum. Either is NaN if the model has none that adds up.
	Objective, Lower float64
}

// face holds planes across one axis. Those on a side without a neighbour are empty.
type face struct {
	// First and Last are the core's outermost planes, and Beyond is this tile's view of the next tile's First.
	First, Last, Beyond block
	// Balance is the data on the first plane after the core's own flux, and Outflow the flux from the last.
	Balance, Outflow block
}

func (r *run) recordOf(t task, s solution) *record {
	spec, core := r.job.Parts[t.part], r.Plan.core(t.tile)
	rec := &record{Effort: s.effort, Objective: s.Share, Lower: s.Share - s.Gap}
	if r.Plan.Tiles() == 1 && !s.pieced {
		return rec
	}
	var balance block
	rec.Objective = objective(spec, s, core)
	rec.Lower, balance = r.lowerBound(spec, s, core)
	if !s.dual.empty() {
		rec.Cuts = r.cuts(spec, s, core)
	}
	fine := core.scaled(r.factor)
	for axis := range 3 {
		f := &rec.Faces[axis]
		if first := fine.plane(axis, fine.Min[axis]); core.Min[axis] > 0 {
			f.First = s.x.crop(first)
			if !balance.empty() {
				f.Balance = balance.crop(first)
			}
		}
		if last := fine.plane(axis, fine.Max[axis]-1); core.Max[axis] < r.extent[axis] {
			f.Last, f.Beyond = s.x.crop(last), s.x.crop(fine.plane(axis, fine.Max[axis]))
			if !balance.empty() {
				f.Outflow = r.flux(spec, s, axis, last)
			}
		}
	}
	return rec
}
