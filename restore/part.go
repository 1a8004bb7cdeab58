package restore

import (
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/volume"
)

// part is one time point of one channel, as a model sees it: boxes of counts come out, and boxes of
// the result go in. Its methods may be called at the same time.
type part struct {
	frames.Part
	channel
	job *Job
	// shape is that of the data, and spec the model, less a background image.
	shape volume.Shape
	spec  engine.Spec
	clock *clock
	// store takes a box of the result, in the image's units, and counts the samples that it clips.
	store func(result volume.Image) (clipped int, err error)
	// flawed is set once a read meets a sample that census would count.
	flawed  atomic.Bool
	ringing *ringing
	misfits *misfits
	// shownResidual is empty unless the preview shows this part.
	shownResidual volume.Image
	// result is nil until the part has been solved, in so many tiles.
	result *tile.Result
	tiles  int
}

// clock adds up where the time goes.
type clock struct{ read, write stopwatch }

type stopwatch struct{ total atomic.Int64 }

func (s *stopwatch) since(start time.Time) { s.total.Add(int64(time.Since(start))) }

func (s *stopwatch) seconds() float64 { return time.Duration(s.total.Load()).Seconds() }

func (j *Job) part(at frames.Part, c *clock) *part {
	p := &part{Part: at, channel: j.channels[at.Channel], job: j, shape: j.image.Shape, spec: j.channels[at.Channel].model, clock: c}
	p.spec.Lambda, p.spec.Fidelity = p.lambda, p.fidelity(j.options)
	p.spec.Background += p.shift()
	return p
}

// observe returns a box as the model sees it, with NaN where samples are missing. All that belongs to
// a sample is prepared here, for whole images, tiles and crops alike; layout must agree with it.
func (p *part) observe(b volume.Box) (o engine.Observation, err error) {
	defer p.clock.read.since(time.Now())
	var found census
	var kinds []flaws.Kind
	o.Data, kinds, found, err = p.counts(b)
	p.ringing.sawData(o.Data)
	if found != (census{}) {
		p.flawed.Store(true)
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

// layout is what is known of the observations, once they are folded, before any is read. The plan
// takes its memory from it.
func (j *Job) layout() engine.Layout {
	mapped, censored := j.variance.Reader != nil || j.flat.Reader != nil, j.mayHave(flaws.Clipped)
	// A mosaic of an odd size lacks some sites at its edge.
	ragged := j.image.InFile(j.image.Shape.Box()).Pixels() < j.image.Shape.Pixels()*j.image.Cell()*j.image.Cell()
	return engine.Layout{
		Shape: j.image.Shape, Missing: j.mask != nil || mapped || ragged || j.mayHave(leftOut...),
		Censored: censored, Weighted: mapped || censored,
		Background: j.background != nil || j.flat.Reader != nil && slices.ContainsFunc(j.channels, func(c channel) bool { return c.poisson }),
	}
}

// write stores the result for a box of the data, and may change it.
func (p *part) write(b volume.Box, result volume.Image) (tile.Tally, error) {
	found, err := p.census(b)
	if err != nil {
		return tile.Tally{}, err
	}
	defer p.clock.write.since(time.Now())
	p.ringing.sawResult(result)
	p.toResult(result)
	result.Origin = b.Scaled(p.spec.Factor).Min
	if err := p.finishFlaws(b, result); err != nil {
		return tile.Tally{}, err
	}
	clipped, err := p.store(result)
	return tile.Tally{Missing: found.missing, Negative: found.negative, Clipped: int64(clipped)}, err
}

// census counts the samples that could not be used as they are, those under the mask aside.
type census struct{ missing, negative int64 }

func (p *part) counts(b volume.Box) (volume.Image, []flaws.Kind, census, error) {
	data, mask, kinds, err := p.samples(b)
	if err != nil {
		return data, nil, census{}, err
	}
	var found census
	shift := p.shift()
	convert := p.gain != 1 || p.offset != 0 || shift != 0
	if !p.poisson && !convert && mask == nil && (!p.job.image.Info.Type.IsFloat() || data.Finite()) {
		return data, kinds, found, nil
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
			found.missing++
		case p.poisson && value < 0:
			if !p.explains(value) {
				found.negative++
			}
			value = 0
		}
		data.Data[i] = value
	}
	return data, kinds, found, nil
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
	if i := slices.IndexFunc(image.Data, func(b float64) bool { return !finite(b) || b < 0 }); i >= 0 {
		return image, fmt.Errorf("the background must be finite and not negative, but it holds %v", image.Data[i])
	}
	floats.AddConst(p.shift(), image.Data)
	return image, nil
}

// censusSamples is how much of a part census reads at a time.
const censusSamples = 1 << 22

// census reads a box once more, but only if the part has flaws. Counting them in read would count the
// overlaps of tiles twice.
func (p *part) census(b volume.Box) (total census, err error) {
	if !p.flawed.Load() {
		return total, nil
	}
	defer p.clock.read.since(time.Now())
	for _, strip := range frames.Strips(p.shape.WithExtent(b.Extent()), censusSamples, 1) {
		_, _, found, err := p.counts(strip.Shifted(b.Min))
		if err != nil {
			return total, err
		}
		total.missing += found.missing
		total.negative += found.negative
	}
	return total, nil
}
