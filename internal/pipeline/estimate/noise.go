package estimate

import (
	"context"

	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
)

const (
	surveyTiles  = 64
	surveyPixels = 64 * 64
)

// MeasureNoise estimates the noise from crops that are spread over a source.
func MeasureNoise(ctx context.Context, src Source) (noise.Model, error) {
	extent := fitExtent(src.Shape.Extent(), [3]float64{1, 64, 64}, surveyPixels)
	if src.Shape.Pixels() <= 16*surveyPixels {
		extent[1], extent[2] = src.Shape.Height, src.Shape.Width
	}
	tiles, err := src.survey(ctx, extent, max(surveyTiles*surveyPixels/max(volume.Count(extent), 1), 1))
	if err != nil {
		return noise.Model{}, err
	}
	crops := make([]volume.Image, len(tiles))
	for i, t := range tiles {
		crops[i] = t.Image
	}
	return noise.Measure(crops), nil
}
