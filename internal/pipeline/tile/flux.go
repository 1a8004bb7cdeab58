package tile

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/models"
)

// The dual field p of TV is a flux: at the optimum each sample has given to its neighbours what p
// says. A window that is cut out has no flux across its edge, so a flat patch that reaches beyond it
// settles at the wrong level, however wide the halo. Later rounds therefore fix that flux to what
// the tiles found there in the round before. This adds a linear term to the objective, which is the
// same as a change to the data along the edge: exactly for squares, and to first order for counts.

// exchangesFlux reports whether a model's tiles can.
func exchangesFlux(spec models.Spec) bool {
	return hasTV(spec) && direct(spec) && spec.Fidelity != compute.WLS
}

// cut is part of the edge of a window, which lies after it along the axis if Inwards is 1, and
// before it if that is -1. Its blocks are placed on the plane before the edge.
type cut = cutOf[volume.Image]

type cutOf[I any] struct {
	Axis, Inwards int
	// Flux crosses the edge along the axis, in units of the data. Fitted is what the solution
	// predicts for the window's outermost data.
	Flux, Fitted I
}

// component returns the channel of a dual field that holds the flux along an axis.
func component(shape volume.Shape, axis, channel int) int {
	return (axis-3+shape.Axes())*shape.Components + channel
}

// flux extracts one plane of a solution's dual field.
func (r *run) flux(spec models.Spec, s solution, axis int, plane volume.Box) volume.Image {
	flux := volume.NewAt(plane, r.job.Shape.Components)
	for c := range flux.Shape.Components {
		for p := range plane.Points() {
			flux.Data[flux.Index(c, p)] = weight(spec, axis) * s.dual.At(component(r.job.Shape, axis, c), p)
		}
	}
	return flux
}

// cuts returns what a solution says wherever a window of a later round ends inside its core.
func (r *run) cuts(spec models.Spec, s solution, core volume.Box) []cut {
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

func (r *run) cut(spec models.Spec, s solution, axis, inwards int, plane volume.Box) cut {
	c := cut{axis, inwards, r.flux(spec, s, axis, plane), volume.NewAt(plane, r.job.Shape.Components)}
	for channel := range r.job.Shape.Components {
		for p := range plane.Points() {
			i := c.Flux.Index(channel, p)
			c.Fitted.Data[i] = s.x.At(channel, volume.Moved(p, axis, max(inwards, 0)))
			if spec.Fidelity != compute.Squares {
				c.Fitted.Data[i] = max(0, c.Fitted.Data[i]+s.backgroundAt(spec, channel, p))
				c.Flux.Data[i] *= c.Fitted.Data[i]
			}
		}
	}
	return c
}

func (in input) backgroundAt(spec models.Spec, channel int, p [3]int) float64 {
	if in.background.Empty() {
		return spec.Background
	}
	return in.background.At(channel, p)
}

// applyFlux changes a window's data by the flux across its edges.
func (r *run) applyFlux(t task, data volume.Image, core volume.Box) error {
	window, around := data.Box(), data.Box()
	for axis := range 3 {
		around.Min[axis] = max(0, around.Min[axis]-1)
	}
	counts := r.job.Parts[t.part].Fidelity != compute.Squares
	for _, tile := range r.Plan.tilesIn(around) {
		neighbour, err := r.latest(t.part, tile)
		if err != nil {
			return err
		}
		for _, c := range neighbour.Cuts {
			// What flows along the axis leaves the sample before the cut and reaches the one after it.
			switch after := c.Flux.Origin[c.Axis] + 1; {
			case c.Inwards > 0 && after == window.Min[c.Axis]:
				deposit(c, data, window.Slab(c.Axis, after, core.Min[c.Axis]), counts)
			case c.Inwards < 0 && after == window.Max[c.Axis]:
				deposit(c, data, window.Slab(c.Axis, core.Max[c.Axis], after), counts)
			}
		}
	}
	return nil
}

// deposit takes the flux from the halo's outermost samples. One that is missing is first given its
// fitted value, which ties a hole to its continuation and changes nothing once the tiles agree. What
// a sample lacks the counts for comes from the next one inwards.
func deposit(c cut, data volume.Image, halo volume.Box, counts bool) {
	axis := c.Axis
	depth, start := halo.Extent()[axis], halo.Min[axis]
	if c.Inwards < 0 {
		start = halo.Max[axis] - 1
	}
	for channel := range data.Shape.Components {
		for p := range c.Flux.Box().Intersect(halo.Plane(axis, c.Flux.Origin[axis])).Points() {
			owed, fitted := float64(c.Inwards)*c.Flux.At(channel, p), c.Fitted.At(channel, p)
			for i := range depth {
				p[axis] = start + i*c.Inwards
				z := &data.Data[data.Index(channel, p)]
				if !finite(*z) {
					*z = fitted
				}
				if *z -= owed; !counts || *z >= 0 {
					break
				}
				*z, owed = 0, -*z
			}
		}
	}
}
