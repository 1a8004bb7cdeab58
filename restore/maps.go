package restore

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
)

// readMap returns a box of a map, with as many components as the part has.
func (p *part) readMap(m *frames.Reader, b volume.Box) (volume.Image, error) {
	image, err := m.Read(p.Part, b)
	for i, lacking := range m.Lacking(b) {
		if lacking && err == nil {
			image.Data[i] = 1
		}
	}
	if err == nil && image.Shape.Components != p.shape.Components {
		image.Shape.Components, image.Data = p.shape.Components, slices.Repeat(image.Data, p.shape.Components)
	}
	return image, err
}

func usable(v float64) bool { return v > 0 && volume.Finite(v) }

// median returns the channel's median of a map, from pieces that are spread over it. Without a map it is 0.
func (c *channel) median(role string, m *frames.Reader) (float64, error) {
	// About so many samples are read, and one in so many is sorted.
	const budget, step = 1 << 22, 7
	if m == nil {
		return 0, nil
	}
	c.log().about("the " + role + ": ").notes(m.Info.Notes...)
	pieces, _ := flaws.Source{Shape: m.Shape, Frames: m.Info.Length('T'), Budget: budget}.Sample()
	var values []float64
	for _, piece := range pieces {
		image, err := m.Read(frames.Part{Time: piece.Frame, Channel: c.index}, piece.Box)
		if err != nil {
			return 0, err
		}
		good := slices.DeleteFunc(image.Data, func(v float64) bool { return !usable(v) })
		if len(good) < len(image.Data) && m.Cell() == 1 {
			c.log().about("").notef("the samples whose %s is not a finite number above 0 are taken as missing", role)
		}
		for i := 0; i < len(good); i += step {
			values = append(values, good[i])
		}
	}
	if len(values) == 0 {
		return 0, fmt.Errorf("%sthe %s must be above 0, but none of its samples is", c.prefix(), role)
	}
	return order.Median(values), nil
}

// settleMaps finds the typical variance and sensitivity of each channel.
func (j *Job) settleMaps() (err error) {
	if j.variance != nil {
		o := &j.options
		switch {
		case o.Noise == Poisson || o.impliesCounts():
			return refuse("variance", "states the noise as Gaussian, so it cannot go with the options for counts")
		case j.light != frames.Transfer{}:
			return refuse("variance", "applies to linear values, but the image is taken as sRGB; give --light linear")
		}
		o.Noise = Gaussian
	}
	for _, c := range j.channels {
		if c.medianVariance, err = c.median("variance", j.variance); err != nil {
			return err
		}
		if c.medianFlat, err = c.median("flat", j.flat); err != nil {
			return err
		}
		if j.flat != nil && !c.normalisedFlat() {
			c.log().notef("the flat is divided by its median, %.6g", c.medianFlat)
		}
	}
	return nil
}

// normalisedFlat reports a flat whose median is near 1. Any other is taken to be in the camera's units.
func (c *channel) normalisedFlat() bool { return c.medianFlat >= 0.25 && c.medianFlat <= 4 }

// weights are the median variance over each sample's own, so that lambda keeps its meaning for a typical sample.
func (p *part) weights(b volume.Box) (volume.Image, error) {
	return p.readRelative(p.job.variance, b, func(variance float64) float64 { return p.medianVariance / variance })
}

// sensitivities are over their median, for the same reason.
func (p *part) sensitivities(b volume.Box) (volume.Image, error) {
	return p.readRelative(p.job.flat, b, func(flat float64) float64 { return flat / p.medianFlat })
}

// readRelative converts the usable values in a box of a map, and sets the others to 0. Without a map it is empty.
func (p *part) readRelative(m *frames.Reader, b volume.Box, convert func(float64) float64) (volume.Image, error) {
	if m == nil {
		return volume.Image{}, nil
	}
	image, err := p.readMap(m, b)
	for i, v := range image.Data {
		if image.Data[i] = 0; usable(v) {
			image.Data[i] = convert(v)
		}
	}
	return image, err
}

// flatField scales data, about the level of no light, to what a sample of the median sensitivity would have seen, so
// that no estimate takes the flat's pattern for noise or detail. It hides what either map says is missing.
func (p *part) flatField(data volume.Image, dark float64) error {
	weights, err := p.weights(data.Box())
	if err != nil {
		return err
	}
	for i, w := range weights.Data {
		if w == 0 {
			data.Data[i] = math.NaN()
		}
	}
	flat, err := p.sensitivities(data.Box())
	for i, s := range flat.Data {
		if data.Data[i] = dark + (data.Data[i]-dark)/s; s == 0 {
			data.Data[i] = math.NaN()
		} else if p.poisson {
			data.Data[i] = max(data.Data[i], min(dark, 0))
		}
	}
	return err
}
