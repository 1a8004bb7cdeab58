package engine

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Observation is all that is known of each sample, from the file to the device. The sample is predicted
// by Sensitivity * Ax + Background, and its term is multiplied by its weight. Each image has the shape
// and origin of Data, or is empty.
type Observation struct {
	// Data that is not finite is missing.
	Data Image
	// Weight is 1 where it is empty. A weight of 0 is a missing sample, so a mask is a weight. A negative
	// one marks a censored sample, as compute.Data describes.
	Weight Image
	// Background replaces Spec.Background.
	Background Image
	// Sensitivity is 1 where it is empty. A sample whose sensitivity is not above 0 is missing.
	Sensitivity Image
}

// Sample is one sample of a folded observation.
type Sample struct{ Value, Background, Weight float64 }

// Layout is what decides the memory that a model takes for an observation.
type Layout struct {
	Shape compute.Shape
	// Missing and Censored say that there are such samples, and the others that a folded observation has those images.
	Missing, Censored    bool
	Weighted, Background bool
}

// Complete reports that each sample has a term with one minimiser.
func (l Layout) Complete() bool { return !l.Missing && !l.Censored }

// Images lists the observation's images, for work that treats them alike.
func (o *Observation) Images() [4]*Image {
	return [4]*Image{&o.Data, &o.Weight, &o.Background, &o.Sensitivity}
}

// Map returns the observation with each image that it has replaced by f's.
func (o Observation) Map(f func(Image) Image) Observation {
	for _, image := range o.Images() {
		if !image.Empty() {
			*image = f(*image)
		}
	}
	return o
}

// Crop returns a copy of a box.
func (o Observation) Crop(to volume.Box) Observation {
	return o.Map(func(m Image) Image { return m.Crop(to) })
}

// Placed returns the same samples at another origin.
func (o Observation) Placed(origin [3]int) Observation {
	return o.Map(func(m Image) Image { return m.Placed(origin) })
}

// Paste copies the samples of src that lie within a box. An image that o lacks is made to fill the box.
func (o *Observation) Paste(within volume.Box, src Observation) {
	for i, from := range src.Images() {
		*o.Images()[i] = o.Images()[i].Joined(within, *from)
	}
}

// Layout describes a folded observation.
func (o Observation) Layout() Layout {
	return Layout{
		Shape: o.Data.Shape, Weighted: !o.Weight.Empty(), Background: !o.Background.Empty(),
		Missing:  !o.Data.Finite(),
		Censored: slices.ContainsFunc(o.Weight.Data, func(w float64) bool { return w < 0 }),
	}
}

// Sample returns sample i of a folded observation. Only counts have a background.
func (s *Spec) Sample(o *Observation, i int) Sample {
	sample := Sample{Value: o.Data.Data[i], Weight: 1}
	if dataTerms[s.Fidelity].Counts {
		sample.Background = s.Background
		if !o.Background.Empty() {
			sample.Background = o.Background.Data[i]
		}
	}
	if !o.Weight.Empty() {
		sample.Weight = o.Weight.Data[i]
	}
	return sample
}

// Row is a run of the samples of a folded observation.
type Row struct{ Values, Backgrounds, Weights []float64 }

// Rows is Sample for so many samples at a time. The result gives those that start at an index, to be read only.
func (s *Spec) Rows(o Observation, width int) func(first int) Row {
	usual := s.Sample(&o, 0)
	backgrounds, weights := slices.Repeat([]float64{usual.Background}, width), slices.Repeat([]float64{usual.Weight}, width)
	return func(first int) Row {
		row := Row{o.Data.Data[first:][:width], backgrounds, weights}
		if dataTerms[s.Fidelity].Counts && !o.Background.Empty() {
			row.Backgrounds = o.Background.Data[first:][:width]
		}
		if !o.Weight.Empty() {
			row.Weights = o.Weight.Data[first:][:width]
		}
		return row
	}
}

// Fold returns an observation with the same objective that has no sensitivity, and whose data alone
// tells which samples are missing. It copies what it changes.
//
// Dividing z and b by the sensitivity s divides a squared error by s^2 and a term for counts by s, so
// the weight takes up that factor.
func (s Spec) Fold(o Observation) Observation {
	if o.Sensitivity.Empty() && !o.hidesData() {
		return o
	}
	counts, box, components := s.Term().Counts, o.Data.Box(), o.Data.Shape.Components
	folded := Observation{Data: volume.NewAt(box, components), Weight: volume.NewAt(box, components)}
	if counts && (!o.Background.Empty() || !o.Sensitivity.Empty() && s.Background > 0) {
		folded.Background = volume.NewAt(box, components)
	}
	for i := range o.Data.Data {
		sample, gain := s.Sample(&o, i), 1.0
		if !o.Sensitivity.Empty() {
			gain = o.Sensitivity.Data[i]
		}
		if sample.Weight == 0 || !(gain > 0) || !volume.Finite(gain) {
			sample.Value, sample.Weight, gain = math.NaN(), 0, 1
		}
		folded.Data.Data[i], folded.Weight.Data[i] = sample.Value/gain, sample.Weight*gain
		if !counts {
			folded.Weight.Data[i] *= gain
		} else if !folded.Background.Empty() {
			folded.Background.Data[i] = sample.Background / gain
		}
	}
	return folded
}

// hidesData reports that some sample is missing by its weight alone.
func (o Observation) hidesData() bool {
	for i, w := range o.Weight.Data {
		if w == 0 && volume.Finite(o.Data.Data[i]) {
			return true
		}
	}
	return false
}
