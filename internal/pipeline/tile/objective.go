package tile

import (
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// pointwise reports that F is a sum of terms that each see one sample and its next neighbours. Only
// then do the cores and their faces give F of the stitched image exactly.
func pointwise(spec engine.Spec) bool { return spec.Direct() && spec.Stated().Traits().Local }

// objective is F of a core of a pointwise model, without the differences that leave it.
func objective(spec engine.Spec, s solution, core volume.Box) float64 {
	x := s.x.Within(core)
	return spec.Misfit(s.observed, x) + spec.Regularisation(x, core)
}

// owned is the part of a window's domain whose prior counts for a core. The margin of the image goes to the cores at its edges.
func (g geometry) owned(core, domain volume.Box) volume.Box {
	owned := core.Scaled(g.factor)
	for axis, n := range g.extent {
		if core.Min[axis] == 0 {
			owned.Min[axis] = domain.Min[axis]
		}
		if core.Max[axis] == n {
			owned.Max[axis] = domain.Max[axis]
		}
	}
	return owned
}

// crossingTerms is what the prior of a pointwise model gains on a core's last planes from the next tiles' first.
func crossingTerms(spec engine.Spec, own *record, after [3]*record) (gain float64) {
	prior := spec.Penalty()
	for axis, f := range own.Faces {
		if after[axis] == nil {
			continue
		}
		counted, grown := f.Last.Box(), f.Last.Box()
		for other, next := range after {
			if next == nil {
				continue
			}
			grown.Max[other]++
			if other < axis {
				counted.Max[other]-- // That edge was counted with the earlier face.
			}
		}
		joined := f.Last.Crop(grown)
		for other, next := range after {
			if next != nil {
				joined.Paste(next.Faces[other].First)
			}
		}
		if counted.Pixels() > 0 {
			gain += prior.Value(joined, counted) - prior.Value(f.Last, counted)
		}
	}
	return spec.Lambda * gain
}
