package engine

import (
	"github.com/gpufista/gpufista/internal/compute"
)

// A full margin is kept while it makes fewer unknowns than so many for each sample, or so many in all.
const affordableShare, affordableUnknowns = 1.5, 1 << 18

// The samples of a narrow margin also stand in for the sources of fainter light from beyond it. leastMargin lets the
// error of that fade before it reaches the view.
var leastMargin = [3]int{4, 12, 12}

// margins returns how far the domain reaches before and after the view along an axis, and how much further the PSF does.
func (s Spec) margins(axis int) (solved, beyond [2]int) {
	if !s.Blurred() || s.Boundary != Extend {
		return solved, beyond
	}
	size := s.PSF.Shape.Extent()[axis]
	for end, reach := range [2]int{size - 1 - size/2, size / 2} {
		if solved[end] = reach; s.Margin != nil {
			solved[end] = min(reach, s.Margin[axis])
		}
		beyond[end] = reach - solved[end]
	}
	return solved, beyond
}

// Narrow reports that the PSF reaches beyond the margin.
func (s Spec) Narrow() bool {
	for axis := range 3 {
		if _, beyond := s.margins(axis); beyond != [2]int{} {
			return true
		}
	}
	return false
}

// Unknowns counts the samples that are solved for, given the shape of the data.
func (s Spec) Unknowns(data compute.Shape) int { return geometryOf(data, s).forward.Domain.Len() }

// surround is the level of the scene beyond a narrow margin. The backend sees zeros there, so it becomes the origin
// of the backend's units, as a floor must. Without a floor, only a shift-invariant objective allows that.
func (s Spec) surround() float64 {
	shiftable := s.Term().Shifts && s.Ridge == 0 && (!s.Penalised() || s.Penalty().Traits().ShiftInvariant)
	if s.Floor != 0 || !shiftable {
		return s.Floor
	}
	return s.Surround
}

// AutoMargin returns the margin that holds the PSF's core, or nil if the full one costs little more.
func (s Spec) AutoMargin(data compute.Shape) *[3]int {
	s.Margin = nil
	full, view := s.Unknowns(data), geometryOf(data, s).view.Len()
	if float64(full) <= affordableShare*float64(view) || full <= affordableUnknowns*data.Components {
		return nil
	}
	margin := coreRadius(s.PSF)
	for axis, size := range s.PSF.Shape.Extent() {
		margin[axis] = min(max(margin[axis], leastMargin[axis]), size/2)
	}
	if s.Margin = &margin; !s.Narrow() {
		return nil
	}
	return s.Margin
}
