package tile

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/solver"
)

// Job is one or more problems of one shape, whose data can only be reached by box. Its functions
// are called concurrently.
type Job struct {
	Shape volume.Shape
	// Parts states the model of each time point and channel. They differ in their weights only. A
	// BackgroundImage that is not nil, however empty, says that Read supplies one.
	Parts    []models.Spec
	Settings solver.Settings
	// Missing says that the data is known to have missing samples, and MayBeMissing that its type allows them.
	Missing, MayBeMissing bool

	// Read returns a box of a part's data, which the caller may change, and of its background if it has one.
	Read func(part int, box volume.Box) (data volume.Image, background []float64, err error)
	// Write stores the result for a box of the data, for good, in place of any earlier one. It may
	// change the result.
	Write func(part int, box volume.Box, result volume.Image) (Tally, error)
}

// Tally counts a box's samples that were out of the ordinary.
type Tally struct {
	Missing, Negative, Clipped int64
}

// input is what a window's problem is made of.
type input struct {
	data, background volume.Image
}

// within keeps what the record of a core needs. The input is spent.
func (in input) within(core volume.Box, spec models.Spec) input {
	if !pointwise(spec) {
		return input{}
	}
	return input{in.data.Shrunk(core), in.background.Shrunk(core)}
}

// read joins a window's boxes, placed so that the core keeps its coordinates.
func (j *Job) read(part int, w window, core volume.Box) (input, error) {
	origin, boxes := w.origin(core), w.boxes()
	shape := j.Shape.WithExtent(w.extent())
	var in input
	place := func(dst *volume.Image, b volume.Box, samples []float64) {
		if samples == nil {
			return
		}
		src := volume.Image{Shape: j.Shape.WithExtent(b.Extent()), Data: samples, Origin: origin}
		if len(boxes) == 1 {
			*dst = src
			return
		}
		if dst.Empty() {
			*dst = volume.New(shape).Placed(origin)
		}
		for axis, offset := range w.local(b.Min) {
			src.Origin[axis] += offset
		}
		dst.Paste(src)
	}
	for _, b := range boxes {
		data, background, err := j.Read(part, b)
		if err != nil {
			return in, err
		}
		place(&in.data, b, data.Data)
		place(&in.background, b, background)
	}
	return in, nil
}

func finite(v float64) bool { return !math.IsNaN(v - v) }

// countMissing counts the samples that are not finite.
func countMissing(samples []float64) int {
	n := 0
	for _, v := range samples {
		if !finite(v) {
			n++
		}
	}
	return n
}

// direct reports that each sample of the data sees its own sample of the result, and no other.
func direct(spec models.Spec) bool { return len(spec.PSF.Data) <= 1 && spec.Factor <= 1 }

func hasTV(spec models.Spec) bool { return spec.Prior == models.TV && spec.Lambda > 0 }

func weight(spec models.Spec, axis int) float64 {
	if w := spec.AxisWeights[axis]; w != 0 {
		return w
	}
	return 1
}

// variance is the inverse of the data term's curvature where it predicts v, in the background too.
func variance(spec models.Spec, v float64) float64 {
	if spec.Fidelity == compute.Squares {
		return 1
	}
	return max(v, 1)
}
