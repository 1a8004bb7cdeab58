package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/engine"
)

// Darkness describes the darkest parts of a source. It is zero if no sample is known.
type Darkness struct {
	// Level is theirs, less the model's background. It is not below what the model allows.
	Level float64
	// Flat says that much of the image lies near that level, as the sky or the space between cells does.
	Flat bool
	// Rise is how far the median lies above that level.
	Rise float64
}

// Darkness compares the means of small blocks. They are read once, so the model's background must not change.
func (s *Source) Darkness(ctx context.Context, spec engine.Spec) (dark Darkness, err error) {
	if s.darkness == nil {
		means, err := s.blockMeans(ctx, spec)
		if err != nil || len(means) == 0 {
			return dark, err
		}
		slices.Sort(means)
		count, darkest := float64(len(means)), means[int(darkness.darkerShare*float64(len(means)))]
		near, _ := slices.BinarySearch(means, darkest+darkness.flatSpread*(means[len(means)-1]-darkest))
		s.darkness = &Darkness{Level: darkest, Flat: float64(near) > darkness.flatShare*count, Rise: means[len(means)/2] - darkest}
	}
	if dark = *s.darkness; spec.Constrained() {
		dark.Level = max(dark.Level, 0)
	}
	return dark, nil
}

func (s *Source) blockMeans(ctx context.Context, spec engine.Spec) (means []float64, err error) {
	size, side := s.Shape.Extent(), darkness.blockSide
	extent := [3]int{min(size[0], 4), min(size[1], 64), min(size[2], 64)}
	crops, err := s.survey(ctx, extent, 64)
	if err != nil {
		return nil, err
	}
	// The last block along each axis takes in what is left over.
	sides := [3]int{1, side, side}
	blocks := func(axis, at int) int { return min(at/sides[axis], max(extent[axis]/sides[axis]-1, 0)) }
	for _, c := range crops {
		o := engine.Observation{Data: c.Image}
		if s.Background != nil {
			if o.Background, err = s.Background(c.frame, c.Box()); err != nil {
				return nil, err
			}
		}
		means = append(means, c.Placed([3]int{}).BlockMeans(blocks, func(i int) float64 {
			sample := spec.Sample(&o, i)
			return sample.Value - sample.Background
		}).Data...)
	}
	return slices.DeleteFunc(means, math.IsNaN), nil
}
