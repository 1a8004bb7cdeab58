package restore

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
)

// channel is what all time points of one channel share. NewJob settles it.
type channel struct {
	job   *Job
	index int
	// shape is that of the data, and spec the model, less a background image.
	shape volume.Shape
	spec  engine.Spec
	sensor
	// prior names the model's, and pilot its first estimate, if it has one.
	prior Prior
	pilot estimate.Pilot
	// starField says that a few points stand on the model's floor, and onBlack that a few photons stand on none at all.
	starField, onBlack bool
	// finder is nil unless the options allow for flaws.
	finder *flaws.Finder
	// medianVariance and medianFlat are those of the problem's maps, and 0 without them.
	medianVariance, medianFlat float64
	// source presents the data to the estimates as the model sees them: in counts, with the background and the shift.
	// It keeps what they have measured. noise is that of those data.
	source estimate.Source
	noise  noise.Model
}

func (j *Job) addChannels(p Problem) {
	for index := range j.image.Info.Length('C') {
		c := &channel{job: j, index: index, shape: j.image.Shape, spec: j.spec}
		c.spec.PSF = p.blurOf(index)
		j.channels = append(j.channels, c)
	}
	if first := &j.channels[0].spec; len(p.PSFs) > len(j.channels) {
		first.PSF, first.ComponentPSFs = p.colourBlurs()
	}
}

// settle finds what the options leave open. Each step builds on those before it.
func (c *channel) settle(ctx context.Context) (err error) {
	for _, step := range []func(context.Context) error{c.settleFlaws, c.settleNoise, c.settleMargin, c.settleFloor, c.settlePrior} {
		if err = step(ctx); err != nil {
			break
		}
	}
	if err := cmp.Or(c.job.flawSearch.await(), err); err != nil {
		return fmt.Errorf("%s%w", c.prefix(), err)
	}
	return nil
}

func (c *channel) prefix() string { return words.Channel(c.index, len(c.job.channels)) }

func (c *channel) log() logger { return c.job.log(&c.job.setupReport).about(c.prefix()) }

// part returns one time point, whose reads and writes are timed on a clock.
func (c *channel) part(time int, on *clock) *part {
	return &part{Part: frames.Part{Time: time, Channel: c.index}, channel: c, clock: on}
}

// series presents the channel's time points to the estimates, with their data read by a method of part.
func (c *channel) series(data func(*part, volume.Box) (volume.Image, error)) estimate.Source {
	reader := func(read func(*part, volume.Box) (volume.Image, error)) func(int, volume.Box) (volume.Image, error) {
		return func(time int, b volume.Box) (volume.Image, error) { return read(c.part(time, nil), b) }
	}
	j := c.job
	src := estimate.Source{Shape: c.shape, Frames: j.image.Info.Length('T'), Read: reader(data), Holes: j.mask != nil, Noise: &c.noise}
	if j.background != nil {
		src.Background = reader((*part).background)
	}
	if j.variance != nil {
		src.Precision = reader((*part).weights)
	}
	return src
}

// printable rounds an estimate to the digits that are printed, so that typing it in repeats the result.
func printable(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64)
	return rounded
}
