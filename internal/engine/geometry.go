package engine

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// geometry places the data within the unknown image. The domain may be larger than the field of
// view: by the margin under Extend, and up to a multiple of the prior's block.
type geometry struct {
	forward compute.ForwardModel
	// view is the shape of the result, and origin its place in the domain.
	view   compute.Shape
	origin [3]int
}

func geometryOf(data compute.Shape, s Spec) geometry {
	factor := max(s.Factor, 1)
	g := geometry{view: data.WithExtent([3]int{data.Depth, data.Height * factor, data.Width * factor})}
	g.forward = compute.ForwardModel{Window: g.view.Extent(), Bin: factor}
	if s.Blurred() {
		g.forward.PSF, g.forward.PSFExtent, g.forward.Boundary = s.PSF.Data, s.PSF.Shape.Extent(), s.Boundary
		if len(s.ComponentPSFs) == data.Components && len(s.ComponentPSFs[0]) == len(s.PSF.Data) {
			g.forward.ComponentPSFs = s.ComponentPSFs
		}
	}
	var domain [3]int
	for axis := range domain {
		solved, beyond := s.margins(axis)
		g.forward.Window[axis] += solved[0] + solved[1]
		g.origin[axis], g.forward.Zeros[axis] = solved[0], beyond
		domain[axis] = g.forward.Window[axis]
		if block := s.Penalty().Traits().Block; block > 1 && domain[axis] > 1 {
			domain[axis] = (domain[axis] + block - 1) / block * block
		}
	}
	g.forward.Domain = data.WithExtent(domain)
	return g
}

// viewBox is the view, counted from the corner of the domain.
func (g geometry) viewBox() volume.Box { return volume.BoxAt(g.origin, g.view.Extent()) }

// domainBox is the domain, counted from the corner of the view.
func (g geometry) domainBox() volume.Box {
	return volume.BoxAt([3]int{-g.origin[0], -g.origin[1], -g.origin[2]}, g.forward.Domain.Extent())
}

// binGain is |A|^2 for the binning alone, which averages.
func (g geometry) binGain() float64 { return 1 / float64(g.forward.Bin*g.forward.Bin) }

// identity reports that the forward model changes nothing.
func (g geometry) identity() bool {
	return g.forward.PSF == nil && g.forward.Bin == 1 && g.forward.Domain == g.view
}
