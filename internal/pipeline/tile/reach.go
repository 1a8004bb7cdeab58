package tile

import (
	"cmp"
	"math"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
)

// survey is what a few small crops tell of a part.
type survey struct {
	// level is the mean of the samples, and sigma the deviation of the noise that their differences suggest.
	level, sigma float64
	// weight is the mean weight, and 0 if the samples have none.
	weight  float64
	missing bool
}

func (j *Job) survey(part int) (survey, error) {
	var s survey
	var steps []float64
	known := 0
	places := [][3]float64{{0.5, 0.5, 0.5}, {0.2, 0.15, 0.3}, {0.4, 0.3, 0.85}, {0.6, 0.85, 0.7}, {0.8, 0.7, 0.15}}
	for _, at := range places {
		var box volume.Box
		for axis, side := range [3]int{2, 48, 48} {
			n := j.Shape.Extent()[axis]
			box.Min[axis] = int(at[axis] * float64(max(0, n-side)))
			box.Max[axis] = min(n, box.Min[axis]+side)
		}
		o, err := j.read(part, box)
		if err != nil {
			return s, err
		}
		crop := o.Data
		for _, w := range o.Weight.Data {
			s.weight += math.Abs(w) / float64(len(o.Weight.Data)*len(places))
		}
		for i, v := range crop.Data {
			if !volume.Finite(v) {
				s.missing = true
				continue
			}
			known++
			s.level += (v - s.level) / float64(known)
			// Equal neighbours are padding or saturation, and say nothing of the rest.
			if i%crop.Shape.Width > 0 && volume.Finite(crop.Data[i-1]) && v != crop.Data[i-1] {
				steps = append(steps, math.Abs(v-crop.Data[i-1]))
			}
		}
	}
	if len(steps) > 0 {
		s.sigma = order.Median(steps) // within 5% of the deviation of white noise
	}
	return s, nil
}

// halos returns the least halo with which a tile makes sense, and the one with which neighbours
// usually agree.
func (g geometry) halos(spec engine.Spec, s survey) (least, wanted [3]int) {
	blurs, coupling := spec.BlurRadius(0.95), engine.Coupling{Direct: spec.Direct()}
	if s.sigma > 0 {
		coupling.Strength = spec.Lambda * spec.Term().Variance(s.level) / cmp.Or(s.weight, 1) / s.sigma
	}
	sharp := spec.CoreRadius()
	for axis, n := range g.extent {
		if n == 1 {
			continue
		}
		blur := blurs[axis]
		least[axis] = blur + g.smallestCore()/4
		if spec.Boundary != engine.Extend || g.wraps[axis] {
			least[axis] += g.blur[axis] // The outermost data is dropped.
		}
		wanted[axis] = least[axis] + 3*blur
		if spec.Narrow() {
			// The margin and the haze model the light from beyond a cut, as they do at the image's edge.
			least[axis] = min(blur, sharp[axis]) + g.smallestCore()/4
			wanted[axis] = least[axis] + min(3*blur, max(blur, 3*sharp[axis]))
		}
		wanted[axis] += spec.Coarse(axis, spec.Penalty().Reach(axis, coupling)) + spec.SkyReach(axis)
		if s.missing {
			wanted[axis] += 8
		}
		least[axis], wanted[axis] = roundUp(least[axis], g.align[axis]), roundUp(wanted[axis], g.align[axis])
	}
	return least, wanted
}
