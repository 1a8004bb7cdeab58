package engine

import (
	"math"
	"slices"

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
		g.forward.PSF, g.forward.PSFExtent = s.PSF.Data, s.PSF.Shape.Extent()
		if len(s.ComponentPSFs) == data.Components && len(s.ComponentPSFs[0]) == len(s.PSF.Data) {
			g.forward.ComponentPSFs = s.ComponentPSFs
		}
		g.forward.Boundary = [...]compute.Boundary{Extend: compute.Valid, Reflect: compute.Reflect, Periodic: compute.Periodic}[s.Boundary]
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

// operatorNormBound bounds |A|^2 from above. It is tight when the PSF is not negative, unless a mirror
// folds an asymmetric PSF onto itself.
func (g geometry) operatorNormBound() (bound float64, tight bool) {
	tight = true
	for k := range max(len(g.forward.ComponentPSFs), 1) {
		its, isTight := normBound(g.forward.Component(k))
		bound, tight = max(bound, its), tight && isTight
	}
	return bound, tight
}

func normBound(c compute.ForwardModel) (bound float64, tight bool) {
	bound = 1 / float64(c.Bin*c.Bin)
	if c.PSF == nil {
		return bound, true
	}
	mass := 0.0
	for _, v := range c.PSF {
		mass += math.Abs(v)
	}
	bound *= mass * mass
	if c.Boundary != compute.Reflect || mirrorSymmetric(c.PSF, c.PSFExtent) {
		return bound, mass < 1.01
	}
	// Each tap reads a sample at most twice along an axis.
	for _, size := range c.PSFExtent {
		if size > 1 {
			bound *= 2
		}
	}
	return bound, false
}

func mirrorSymmetric(psf []float64, extent [3]int) bool {
	tolerance, stride := 1e-9*slices.Max(psf), [3]int{extent[1] * extent[2], extent[2], 1}
	for axis, size := range extent {
		if size%2 == 0 {
			return false
		}
		for i, v := range psf {
			if mirror := i + (size-1-2*(i/stride[axis]%size))*stride[axis]; math.Abs(v-psf[mirror]) > tolerance {
				return false
			}
		}
	}
	return true
}
