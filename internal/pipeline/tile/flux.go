package tile

import (
	"cmp"
	"math"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// The dual field p of TV is a flux: under squares the optimum is the data plus the divergence of p.
// A window that is cut out has no flux across its edge, so a flat patch that reaches beyond it
// settles at the wrong level, however wide the halo. Later rounds therefore fix that flux to what
// the tiles found there in the round before. This adds a linear term to the objective, which is the
// same as a change to the data along the edge: exactly for squares, and to first order for counts.

// exchangesFlux reports whether a model's tiles can fix that flux.
func exchangesFlux(spec engine.Spec) bool {
	return spec.Flux() != nil && spec.Term().Tilts
}

// cuts returns a solution's flux across each plane of its core at which a window of a later round will end.
func (r *run) cuts(spec engine.Spec, s solution, core volume.Box) []cut {
	var cuts []cut
	for axis, halo := range r.Plan.Halo(1) {
		side, n := r.Plan.Core[axis], r.extent[axis]
		for seam := side; seam < n; seam += side {
			for _, inwards := range []int{1, -1} {
				if at := seam - inwards*halo - 1; at >= core.Min[axis] && at < min(core.Max[axis], n-1) {
					cuts = append(cuts, r.cut(spec, s, axis, inwards, core.Plane(axis, at)))
				}
			}
		}
	}
	return cuts
}

func (r *run) cut(spec engine.Spec, s solution, axis, inwards int, plane volume.Box) cut {
	c := cut{axis, inwards, spec.Flux().Across(r.job.Shape, s.dual, axis, plane), volume.NewAt(plane, r.job.Shape.Components)}
	counts := spec.Term().Counts
	for channel := range r.job.Shape.Components {
		for p := range plane.Points() {
			i := c.Flux.Index(channel, p)
			c.Fitted.Data[i] = s.x.At(channel, volume.Moved(p, axis, max(inwards, 0)))
			if counts {
				c.Fitted.Data[i] = max(0, c.Fitted.Data[i]+spec.Sample(&s.observed, s.observed.Data.Index(channel, p)).Background)
				c.Flux.Data[i] *= c.Fitted.Data[i]
			}
		}
	}
	return c
}

// applyFlux changes a window's data by the flux across its edges.
func (r *run) applyFlux(t task, o engine.Observation, core volume.Box) error {
	window := o.Data.Box()
	around := volume.Box{Min: [3]int{window.Min[0] - 1, window.Min[1] - 1, window.Min[2] - 1}, Max: window.Max}.Intersect(r.job.Shape.Box())
	counts := r.job.Model(t.part).Term().Counts
	for _, tile := range r.Plan.tilesIn(around) {
		neighbour, err := r.latest(t.part, tile)
		if err != nil {
			return err
		}
		for _, c := range neighbour.Cuts {
			// What flows along the axis leaves the sample before the cut and reaches the one after it.
			switch after := c.Flux.Origin[c.Axis] + 1; {
			case c.Inwards > 0 && after == window.Min[c.Axis]:
				deposit(c, o, window.Slab(c.Axis, after, core.Min[c.Axis]), counts)
			case c.Inwards < 0 && after == window.Max[c.Axis]:
				deposit(c, o, window.Slab(c.Axis, core.Max[c.Axis], after), counts)
			}
		}
	}
	return nil
}

// deposit subtracts the flux from the data of the halo's outermost samples. One that is missing or
// censored first takes its fitted value, which couples a hole to the next tile and has no effect at the
// fixed point. Counts are clamped at zero, and the remainder is carried to the next sample inwards.
func deposit(c cut, o engine.Observation, halo volume.Box, counts bool) {
	axis, data := c.Axis, o.Data
	depth, start := halo.Extent()[axis], halo.Min[axis]
	if c.Inwards < 0 {
		start = halo.Max[axis] - 1
	}
	for channel := range data.Shape.Components {
		for p := range c.Flux.Box().Intersect(halo.Plane(axis, c.Flux.Origin[axis])).Points() {
			owed, fitted := float64(c.Inwards)*c.Flux.At(channel, p), c.Fitted.At(channel, p)
			for i := range depth {
				p[axis] = start + i*c.Inwards
				z, weight := &data.Data[data.Index(channel, p)], new(1.0)
				if !o.Weight.Empty() {
					weight = &o.Weight.Data[data.Index(channel, p)]
				}
				if !volume.Finite(*z) || *weight < 0 {
					*z, *weight = fitted, cmp.Or(math.Abs(*weight), 1)
				}
				if *z -= owed / *weight; !counts || *z >= 0 {
					break
				}
				*z, owed = 0, -*z**weight
			}
		}
	}
}
