package restore

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/volume"
)

// observe returns a box as the model sees it, with NaN where samples are missing. All that belongs to
// a sample is prepared here, for whole images, tiles and crops alike; layout must agree with it.
func (p *part) observe(b volume.Box) (o engine.Observation, err error) {
	defer p.clock.read.since(time.Now())
	var found tile.Tally
	var kinds []flaws.Kind
	o.Data, kinds, err = p.counts(b, &found)
	if p.ringing != nil {
		p.ringing.data.widen(o.Data.Data)
	}
	if found != (tile.Tally{}) {
		p.altered.Store(true)
	}
	if err == nil && p.job.background != nil {
		o.Background, err = p.background(b)
	}
	if err == nil {
		o.Sensitivity, err = p.sensitivities(b)
	}
	if err == nil {
		o.Weight, err = p.weights(b)
		o.Weight = censor(o.Weight, o.Data, kinds)
	}
	return o.Placed(b.Min), err
}

// layout describes the folded observations before any is read, so that a plan can tell their memory.
func (j *Job) layout() engine.Layout {
	mapped, censored := j.variance != nil || j.flat != nil, j.mayHave(flaws.Clipped)
	// A mosaic of an odd size lacks some sites at its edge.
	ragged := j.image.InFile(j.image.Shape.Box()).Pixels() < j.image.Shape.Pixels()*j.image.Cell()*j.image.Cell()
	return engine.Layout{
		Shape: j.image.Shape, Missing: j.mask != nil || mapped || ragged || j.mayHave(leftOut...),
		Censored: censored, Weighted: mapped || censored,
		Background: j.background != nil || j.flat != nil && slices.ContainsFunc(j.channels, func(c *channel) bool { return c.poisson }),
	}
}

// counts returns a box in the units of the model, with NaN where samples are missing, and the kinds of its flaws.
// It adds the samples that it had to alter to found.
func (p *part) counts(b volume.Box, found *tile.Tally) (volume.Image, []flaws.Kind, error) {
	data, mask, kinds, err := p.samples(b)
	if err != nil {
		return data, nil, err
	}
	shift, convert := p.shift(), p.converts()
	if !p.poisson && !convert && mask == nil && (!p.job.image.Info.Type.IsFloat() || data.Finite()) {
		return data, kinds, nil
	}
	for i, value := range data.Data {
		if convert {
			value = (value-p.offset)/p.gain + shift
		}
		switch {
		case mask != nil && mask[i]:
			value = math.NaN()
		case value-value != 0:
			value = math.NaN()
			found.Missing++
		case p.poisson && value < 0:
			if !p.explains(value) {
				found.Negative++
			}
			value = 0
		}
		data.Data[i] = value
	}
	return data, kinds, nil
}

// samples returns a box in the file's units, but in linear light, with what is missing from it.
func (p *part) samples(b volume.Box) (data volume.Image, mask []bool, kinds []flaws.Kind, err error) {
	if data, err = p.job.image.Read(p.Part, b); err == nil {
		p.job.light.Decode(data)
		mask, kinds, err = p.missing(b)
	}
	return data, mask, kinds, err
}

func (p *part) background(b volume.Box) (volume.Image, error) {
	image, err := p.readMap(p.job.background, b)
	if err != nil {
		return image, err
	}
	if i := slices.IndexFunc(image.Data, func(b float64) bool { return !volume.Finite(b) || b < 0 }); i >= 0 {
		return image, fmt.Errorf("the background must be finite and not negative, but it holds %v", image.Data[i])
	}
	floats.AddConst(p.shift(), image.Data)
	return image, nil
}

// missing tells which samples of a box are masked or left out, and the kind of each. Either may be nil.
func (p *part) missing(b volume.Box) (mask []bool, kinds []flaws.Kind, err error) {
	if p.job.mask != nil {
		if mask, err = p.job.mask.Marks(p.Part, b, p.shape.Components); err != nil {
			return nil, nil, err
		}
	}
	kinds, err = p.finder.Kinds(p.Time, b)
	if lacking := p.job.image.Lacking(b); mask == nil {
		mask = lacking // A mask marks them already, since it is NaN there too.
	}
	for i, kind := range kinds {
		if kind != flaws.Good && kind != flaws.Clipped {
			if mask == nil {
				mask = make([]bool, len(kinds))
			}
			mask[i] = true
		}
	}
	return mask, kinds, err
}

// cleanCounts returns a box as the estimates must see it: without any flaw, and without a flat's pattern.
func (p *part) cleanCounts(b volume.Box) (volume.Image, error) {
	data, kinds, err := p.counts(b, new(tile.Tally))
	if err != nil {
		return data, err
	}
	volume.Hide(data, kinds)
	return data, p.flatField(data, p.spec.Background)
}

// cleanSamples is cleanCounts in the units of the samples.
func (p *part) cleanSamples(b volume.Box) (volume.Image, error) {
	data, mask, kinds, err := p.samples(b)
	if err != nil {
		return data, err
	}
	volume.Hide(data, mask)
	volume.Hide(data, kinds)
	return data, p.flatField(data, p.offset)
}

// censor marks the clipped samples by the sign of their weights, which it makes if there are none.
func censor(weight, data volume.Image, kinds []flaws.Kind) volume.Image {
	for i, kind := range kinds {
		if kind != flaws.Clipped {
			continue
		}
		if weight.Empty() {
			weight = volume.Filled(data.Box(), data.Shape.Components, 1)
		}
		weight.Data[i] = -weight.Data[i]
	}
	return weight
}

// hide puts NaN in the samples that a mask marks.
// unshiftedCounts is cleanCounts without the read noise's shift.
func (p *part) unshiftedCounts(b volume.Box) (volume.Image, error) {
	counts, err := p.cleanCounts(b)
	floats.AddConst(-p.shift(), counts.Data)
	return counts, err
}
