package restore

import (
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/volume"
)

// part is one time point of one channel, as a model sees it: boxes of counts come out, and boxes of
// the result go in. Its methods may be called at the same time.
type part struct {
	frames.Part
	*channel
	clock *clock
	// store takes a box of the result, in the image's units, and counts the samples that it clips.
	store func(result volume.Image) (clipped int, err error)
	// altered is set once a read meets a sample that census would count.
	altered atomic.Bool
	// ringing and misfits are nil unless a run watches for them.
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

func (j *Job) countParts() int { return j.image.Info.Length('T') * len(j.channels) }

// parts returns so many parts from the first on, as far as there are any. All channels of one time point come before the next.
func (j *Job) parts(first, count int, on *clock) (parts []*part) {
	for i := first; i < min(first+count, j.countParts()); i++ {
		parts = append(parts, j.channels[i%len(j.channels)].part(i/len(j.channels), on))
	}
	return parts
}

// write stores the result for a box of the data, and may change it.
func (p *part) write(b volume.Box, result volume.Image) (tile.Tally, error) {
	found, err := p.census(b)
	if err != nil {
		return tile.Tally{}, err
	}
	defer p.clock.write.since(time.Now())
	if p.ringing != nil {
		p.ringing.result.widen(result.Data)
	}
	p.toResult(result)
	result.Origin = b.Scaled(p.spec.Factor).Min
	if err := p.mendFlaws(result); err != nil {
		return tile.Tally{}, err
	}
	clipped, err := p.store(result)
	found.Clipped = int64(clipped)
	return found, err
}

// toResult turns a solution, which is what a sample of the median sensitivity would count, into the file's values.
func (c *channel) toResult(x volume.Image) {
	if c.normalisedFlat() {
		floats.Scale(1/c.medianFlat, x.Data)
	}
	c.toSamples(x)
	c.job.light.Encode(x)
}

// fromResult undoes toResult for one value.
func (c *channel) fromResult(value float64) float64 {
	light := volume.Scalar([3]int{1, 1, 1}, []float64{value})
	c.job.light.Decode(light)
	level := (light.Data[0] - c.offset) / c.gain
	if c.normalisedFlat() {
		level *= c.medianFlat
	}
	return level
}

// keep makes the part copy what it stores into an image, as far as that reaches.
func (p *part) keep(kept volume.Image) {
	store := p.store
	p.store = func(result volume.Image) (int, error) {
		kept.Paste(result)
		return store(result)
	}
}

// census counts the samples of a box that could not be used as they are, those under the mask aside. It reads the box
// once more, but only if there is something to count. Counting in observe would count the overlaps of tiles twice.
func (p *part) census(b volume.Box) (found tile.Tally, err error) {
	if !p.altered.Load() {
		return found, nil
	}
	defer p.clock.read.since(time.Now())
	for _, strip := range frames.Strips(p.shape.WithExtent(b.Extent()), frames.StripSamples, 1) {
		if _, _, err := p.counts(strip.Shifted(b.Min), &found); err != nil {
			return found, err
		}
	}
	return found, nil
}
