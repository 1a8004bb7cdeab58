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

// settleChannels finds each channel's noise and lambda.
func (j *Job) settleChannels(ctx context.Context) error {
	for c := range j.channels {
		prefix := j.channelPrefix(c)
		if err := j.settleChannel(ctx, c, prefix); err != nil {
			return fmt.Errorf("%s%w", prefix, err)
		}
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
	if err := j.settleNoise(ctx, c, prefix); err != nil {
		return err
	}
	if err := j.settleMargin(ctx, c, prefix); err != nil {
		return err
	}
	if len(o.Lambda) == 0 && o.Prior != NoPrior {
		return j.estimateLambda(ctx, c, prefix)
	}
	if len(o.Lambda) > 0 {
		j.channels[c].lambda = o.Lambda[min(c, len(o.Lambda)-1)]
	}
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
			src := j.series(c)
			src.Noise = &j.channels[c].noise
			choice, err = estimate.Lambda(ctx, b, src, j.frame(c, 0).spec)
			return err
		})
	})
	if err != nil {
		return err
	}
	j.channels[c].lambda = printable(choice.Lambda * cmp.Or(j.options.Strength, 1))
	log := j.log(&j.begun)
	log.relay(prefix, choice.Notes, choice.Warnings)
	line := fmt.Sprintf("%slambda %v, chosen from the image", prefix, j.channels[c].lambda)
	if j.options.Noise != AutoNoise {
		line += fmt.Sprintf(" (noise: %v)", choice.Noise)
	}
	log.notef("%s", line)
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
		data, _, err := j.frame(c, frame).counts(b)
		return data, err
	}
	if j.background != nil {
		src.Background = func(frame int, b volume.Box) (volume.Image, error) {
			return j.frame(c, frame).background(b)
		}
	}
	return src
}

func (j *Job) frame(c, time int) *part {
	return j.part(frames.Part{Time: time, Channel: c}, new(clock))
}
