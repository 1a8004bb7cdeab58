package tile

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/models"
)

// survey is what a few small crops tell of a part.
type survey struct {
	// level is the mean of the samples, and roughness the noise that their differences suggest.
	level, roughness float64
	missing          bool
}

func (j *Job) survey(part int) (survey, error) {
	var s survey
	var steps []float64
	known := 0
	for _, at := range [][3]float64{{0.5, 0.5, 0.5}, {0.2, 0.15, 0.3}, {0.4, 0.3, 0.85}, {0.6, 0.85, 0.7}, {0.8, 0.7, 0.15}} {
		var box volume.Box
		for axis, side := range [3]int{2, 48, 48} {
			n := j.Shape.Extent()[axis]
			box.Min[axis] = int(at[axis] * float64(max(0, n-side)))
			box.Max[axis] = min(n, box.Min[axis]+side)
		}
		crop, _, err := j.Read(part, box)
		if err != nil {
			return s, err
		}
		for i, v := range crop.Data {
			if !finite(v) {
				s.missing = true
				continue
			}
			known++
			s.level += (v - s.level) / float64(known)
			// Equal neighbours are padding or saturation, and say nothing of the rest.
			if i%crop.Shape.Width > 0 && finite(crop.Data[i-1]) && v != crop.Data[i-1] {
				steps = append(steps, math.Abs(v-crop.Data[i-1]))
			}
		}
	}
	if len(steps) > 0 {
		slices.Sort(steps)
		s.roughness = steps[len(steps)/2] // within 5% of the deviation of white noise
	}
	return s, nil
}

// halos returns the least halo with which a tile makes sense, and the one with which neighbours
// usually agree.
func (g geometry) halos(spec models.Spec, s survey) (least, wanted [3]int) {
	for axis, n := range g.extent {
		if n == 1 {
			continue
		}
		blur := g.coarse(axis, radius(spec.PSF, axis, 0.95))
		least[axis] = blur + g.smallestCore()/4
		if spec.Boundary != models.Extend || g.wraps[axis] {
			least[axis] += g.blur[axis] // The outermost data is dropped.
		}
		wanted[axis] = least[axis] + 3*blur + g.coarse(axis, priorReach(spec, s, axis))
		if s.missing {
			wanted[axis] += 8
		}
		least[axis], wanted[axis] = roundUp(least[axis], g.align[axis]), roundUp(wanted[axis], g.align[axis])
	}
	return least, wanted
}

// priorReach is the distance over which the prior ties samples together. TV merges them into flat
// patches, whose width grows with the ratio of lambda to the noise.
func priorReach(spec models.Spec, s survey, axis int) int {
	switch {
	case spec.Prior == models.Wavelet && spec.WaveletFamily != "haar":
		return 4 << spec.Levels
	case spec.Prior == models.Wavelet && !direct(spec):
		return 1 << spec.Levels
	case !hasTV(spec):
		return 0
	}
	ratio := 1.0
	if s.roughness > 0 {
		ratio = spec.Lambda * weight(spec, axis) * variance(spec, s.level) / s.roughness
	}
	const farthest = 512
	return int(min(4+16*ratio, farthest))
}
