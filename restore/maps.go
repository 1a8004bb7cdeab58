package restore

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// sampleMap holds a positive number for each sample: its variance, or its sensitivity. Its Reader is nil if
// the problem has none.
type sampleMap struct {
	*frames.Reader
	// medians has each channel's typical value.
	medians []float64
}

// openMap opens what holds a number for each sample of the image, and returns nil for a nil source.
func (j *Job) openMap(role string, src raster.Source) (*frames.Reader, error) {
	if src == nil {
		return nil, nil
	}
	m, err := frames.Companion(j.image.Info, src)
	if err == nil && m.Shape.Components != 1 && m.Shape != j.image.Shape {
		err = fmt.Errorf("its shape is %s, but the image's is %s", frames.Describe(m.Info), frames.Describe(j.image.Info))
	}
	if err != nil {
		return nil, fmt.Errorf("the %s does not fit: %w", role, err)
	}
	return m, nil
}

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

func usable(v float64) bool { return v > 0 && finite(v) }

// medianSamples is about how many samples of a map are read for its median, and one in medianStep is sorted.
const medianSamples, medianStep = 1 << 22, 7

// settleMap finds each channel's median, from pieces that are spread over the map.
func (j *Job) settleMap(role string, m *sampleMap) error {
	if m.Reader == nil {
		return nil
	}
	log := j.log(&j.begun)
	log.relay("the "+role+": ", m.Info.Notes, nil)
	pieces, _ := flaws.Source{Shape: m.Shape, Frames: m.Info.Length('T'), Budget: medianSamples}.Sample()
	for c := range j.channels {
		var values []float64
		for _, piece := range pieces {
			image, err := m.Read(frames.Part{Time: piece.Frame, Channel: c}, piece.Box)
			if err != nil {
				return err
			}
			good := slices.DeleteFunc(image.Data, func(v float64) bool { return !usable(v) })
			if len(good) < len(image.Data) && m.Cell() == 1 {
				log.notef("the samples whose %s is not a finite number above 0 are taken as missing", role)
			}
			for i := 0; i < len(good); i += medianStep {
				values = append(values, good[i])
			}
		}
		if len(values) == 0 {
			return fmt.Errorf("%sthe %s must be above 0, but none of its samples is", j.channelPrefix(c), role)
		}
		slices.Sort(values)
		m.medians = append(m.medians, values[len(values)/2])
	}
	return nil
}

// rawFlat is how far from 1 a flat's median lies before it is taken to be in the camera's units.
const rawFlat = 4

func isRaw(median float64) bool { return median > rawFlat || median < 1.0/rawFlat }

func (j *Job) settleMaps() error {
	if j.variance.Reader != nil {
		o := &j.options
		switch {
		case o.Noise == Poisson || o.impliesCounts():
			return refuse("variance", "states the noise as Gaussian, so it cannot go with the options for counts")
		case j.light != frames.Transfer{}:
			return refuse("variance", "applies to linear values, but the image is taken as sRGB; give --light linear")
		}
		o.Noise = Gaussian
	}
	if err := cmp.Or(j.settleMap("variance", &j.variance), j.settleMap("flat", &j.flat)); err != nil {
		return err
	}
	for c, median := range j.flat.medians {
		if isRaw(median) {
			j.log(&j.begun).notef("%sthe flat is divided by its median, %.6g", j.channelPrefix(c), median)
		}
	}
	return nil
}

// weights are the median variance over each sample's own, so that lambda keeps its meaning for a typical
// sample. They are empty without a variance.
func (p *part) weights(b volume.Box) (volume.Image, error) {
	m := p.job.variance
	if m.Reader == nil {
		return volume.Image{}, nil
	}
	image, err := p.readMap(m.Reader, b)
	for i, v := range image.Data {
		if image.Data[i] = 0; usable(v) {
			image.Data[i] = m.medians[p.Channel] / v
		}
	}
	return image, err
}

// sensitivities are over their median, for the same reason. They are empty without a flat.
func (p *part) sensitivities(b volume.Box) (volume.Image, error) {
	if p.job.flat.Reader == nil {
		return volume.Image{}, nil
	}
	image, err := p.readMap(p.job.flat.Reader, b)
	for i, v := range image.Data {
		if image.Data[i] = 0; usable(v) {
			image.Data[i] = v / p.job.flat.medians[p.Channel]
		}
	}
	return image, err
}

// toResult turns a solution, which is what a sample of the median sensitivity would count, into the file's values.
func (p *part) toResult(x volume.Image) {
	if typical := p.typicalSensitivity(); typical != 1 {
		floats.Scale(1/typical, x.Data)
	}
	p.toSamples(x)
	p.job.light.Encode(x)
}

func (p *part) typicalSensitivity() float64 {
	if flat := p.job.flat; flat.Reader != nil && !isRaw(flat.medians[p.Channel]) {
		return flat.medians[p.Channel]
	}
	return 1
}

// even scales data, about the level of no light, to what a sample of the median sensitivity would have seen, so
// that no estimate takes the flat's pattern for noise or detail. It hides what either map says is missing.
func (p *part) even(data volume.Image, dark float64) error {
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

// statedNoise replaces the level of a measured noise by that of a variance map's typical sample.
func (j *Job) statedNoise(c int, measured noise.Model) noise.Model {
	if j.variance.Reader == nil {
		return measured
	}
	variance := j.variance.medians[c]
	sigma := math.Sqrt(variance)
	return noise.Model{Sigma: sigma, Read: sigma, Floor: variance, Correlation: measured.Correlation, Levels: measured.Levels}
}
