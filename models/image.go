package models

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// Image is an array of samples, stored densely: by component, depth, height, then width. The zero value is
// no image.
type Image struct {
	// Components counts what each pixel holds, such as its colours. It and Depth are 1 if they are 0.
	Components, Depth int
	Height, Width     int
	Data              []float64
}

// Observation is what was measured. Sample i is predicted by Sensitivity[i] (Ax)[i], plus the background
// under the terms for counts. Each of the slices is nil, or has a value for each sample of the image.
type Observation struct {
	// Image holds the data. Samples that are not finite are missing.
	Image Image
	// Weight multiplies each sample's term. It must not be negative, and 0 masks the sample.
	Weight []float64
	// Background replaces that of a data term for counts.
	Background []float64
	// Sensitivity is a flat field. A sample is missing unless its sensitivity is above 0.
	Sensitivity []float64
}

func (m Image) volume() volume.Image {
	shape := volume.Shape{Components: cmp.Or(m.Components, 1), Depth: cmp.Or(m.Depth, 1), Height: m.Height, Width: m.Width}
	return volume.Image{Shape: shape, Data: m.Data}
}

func imageOf(v volume.Image) Image {
	return Image{Components: v.Shape.Components, Depth: v.Shape.Depth, Height: v.Shape.Height, Width: v.Shape.Width, Data: v.Data}
}

func (o Observation) internal() (engine.Observation, error) {
	data := o.Image.volume()
	like := func(samples []float64) volume.Image { return volume.Image{Shape: data.Shape, Data: samples} }
	if i := slices.IndexFunc(o.Weight, func(w float64) bool { return w < 0 }); i >= 0 {
		return engine.Observation{}, fmt.Errorf("a weight cannot be negative, but is %v", o.Weight[i])
	}
	return engine.Observation{Data: data, Weight: like(o.Weight), Background: like(o.Background), Sensitivity: like(o.Sensitivity)}, nil
}
