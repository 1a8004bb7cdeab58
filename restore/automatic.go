package restore

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
)

// settleChannels finds each channel's gain, offset and lambda.
func (j *Job) settleChannels(ctx context.Context) error {
	o := &j.options
	j.channels = make([]channel, j.image.Info.Length('C'))
	for c := range j.channels {
		j.channels[c] = channel{gain: cmp.Or(o.Gain, 1), offset: *cmp.Or(o.Offset, new(0.0))}
		prefix := j.channelPrefix(c)
		if err := j.settleChannel(ctx, c, prefix); err != nil {
			return fmt.Errorf("%s%w", prefix, err)
		}
	}
	if o.AutoGain || o.Gain != 0 || o.Offset != nil {
		j.begun.Gain, j.begun.Offset = j.channels[0].gain, j.channels[0].offset
	}
	return nil
}

// channelPrefix starts a message about a channel, if there are several.
func (j *Job) channelPrefix(c int) string {
	if len(j.channels) == 1 {
		return ""
	}
	return fmt.Sprintf("channel %d: ", c)
}

func (j *Job) settleChannel(ctx context.Context, c int, prefix string) error {
	o := &j.options
	if o.AutoGain {
		if err := j.estimateGain(ctx, c, prefix); err != nil {
			return err
		}
	}
	if len(o.Lambda) == 0 && o.Prior != NoPrior {
		return j.estimateLambda(ctx, c, prefix)
	}
	if len(o.Lambda) > 0 {
		j.channels[c].lambda = o.Lambda[min(c, len(o.Lambda)-1)]
	}
	// This look is quick, and a job that is cancelled meanwhile still has a result to give.
	noise, err := estimate.MeasureNoise(context.WithoutCancel(ctx), j.series(c))
	j.log(&j.begun).relay(prefix, nil, []string{noise.Contradiction(o.Noise == Poisson)})
	return err
}

func (j *Job) estimateGain(ctx context.Context, c int, prefix string) error {
	stored := j.series(c)
	stored.Read = func(frame int, b volume.Box) (volume.Image, error) {
		p := j.part(frames.Part{Time: frame, Channel: c}, new(clock))
		data, mask, err := p.samples(b)
		hide(data, mask)
		return data, err
	}
	noise, err := estimate.MeasureNoise(ctx, stored)
	if err != nil {
		return err
	}
	gain, offset, note, err := noise.Calibration(j.options.Offset)
	if err != nil {
		return err
	}
	ch := &j.channels[c]
	ch.gain, ch.offset = printable(gain), *cmp.Or(j.options.Offset, new(printable(offset)))
	j.log(&j.begun).relay(prefix, []string{note, fmt.Sprintf("gain %v and offset %v, estimated from the noise", ch.gain, ch.offset)}, nil)
	return nil
}

func (j *Job) estimateLambda(ctx context.Context, c int, prefix string) error {
	device, release, err := deviceOrDefault(j.options.Device)
	if err != nil {
		return err
	}
	defer release()
	var choice estimate.Choice
	err = j.onDevice(ctx, device, &j.begun, func(backends []compute.Backend) error {
		return device.onCrop(backends[0], func(b compute.Backend) (err error) {
			choice, err = estimate.Lambda(ctx, b, j.series(c), j.spec)
			return err
		})
	})
	if err != nil {
		return err
	}
	j.channels[c].lambda = printable(choice.Lambda * cmp.Or(j.options.Strength, 1))
	log := j.log(&j.begun)
	log.relay(prefix, choice.Notes, choice.Warnings)
	log.notef("%slambda %v, chosen from the image (noise: %v)", prefix, j.channels[c].lambda, choice.Noise)
	return nil
}

// printable rounds an estimate to the digits that are printed, so that typing it in repeats the result.
func printable(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64)
	return rounded
}

// series presents the counts of a channel's time points to the estimates.
func (j *Job) series(c int) estimate.Source {
	src := estimate.Source{Shape: j.image.Shape, Frames: j.image.Info.Length('T')}
	src.Read = func(frame int, b volume.Box) (volume.Image, error) {
		p := j.part(frames.Part{Time: frame, Channel: c}, new(clock))
		data, _, err := p.counts(b)
		return data, err
	}
	if j.background != nil {
		src.Background = func(frame int, b volume.Box) (volume.Image, error) {
			p := j.part(frames.Part{Time: frame, Channel: c}, new(clock))
			return p.background(b)
		}
	}
	return src
}
