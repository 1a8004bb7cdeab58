package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// Darkness describes the darkest parts of a source.
type Darkness struct {
	// Level is theirs, less the model's background. It is not below what the model allows, and is 0 if no sample is known.
	Level float64
	// Backdrop says that much of the image lies near that level, as the sky or the space between cells does.
	Backdrop bool
	// Rise is how far the median lies above that level.
	Rise float64
}

// MeasureDarkness compares the means of small blocks.
func MeasureDarkness(ctx context.Context, src Source, spec engine.Spec) (Darkness, error) {
	size := src.Shape.Extent()
	tiles, err := src.survey(ctx, [3]int{min(size[0], 4), min(size[1], 64), min(size[2], 64)}, 64)
	if err != nil {
		return Darkness{}, err
	}
	var means []float64
	for _, t := range tiles {
		o := engine.Observation{Data: t.Image}
		if src.Background != nil {
			if o.Background, err = src.Background(t.frame, t.Box()); err != nil {
				return Darkness{}, err
			}
		}
		means = append(means, blockMeans(t.Shape, func(i int) float64 {
			s := spec.Sample(&o, i)
			return s.Value - s.Background
		})...)
	}
	if len(means) == 0 {
		return Darkness{}, nil
	}
	slices.Sort(means)
	darkest := means[int(darkness.darkerShare*float64(len(means)))]
	near, _ := slices.BinarySearch(means, darkest+darkness.backdropSpread*(means[len(means)-1]-darkest))
	found := Darkness{darkest, float64(near) > darkness.backdropShare*float64(len(means)), means[len(means)/2] - darkest}
	if spec.Constrained() {
		found.Level = max(darkest, 0)
	}
	return found, nil
}

// blockMeans averages each plane's known samples in blocks. The last blocks take in what is left over.
func blockMeans(s volume.Shape, value func(i int) float64) (means []float64) {
	side := darkness.blockSide
	down, across := max(s.Height/side, 1), max(s.Width/side, 1)
	sums, counts := make([]float64, down*across), make([]float64, down*across)
	for plane := range s.Components * s.Depth {
		clear(sums)
		clear(counts)
		for y := range s.Height {
			for x := range s.Width {
				if v := value((plane*s.Height+y)*s.Width + x); !math.IsNaN(v) {
					block := min(y/side, down-1)*across + min(x/side, across-1)
					sums[block] += v
					counts[block]++
				}
			}
		}
		for block, count := range counts {
			if count > 0 {
				means = append(means, sums[block]/count)
			}
		}
	}
	return means
}
