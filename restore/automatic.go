package restore

import (
	"cmp"
	"context"
	"fmt"
	"strconv"

	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
)

// settleChannels finds each channel's noise, prior and lambda.
func (j *Job) settleChannels(ctx context.Context) error {
	for c := range j.channels {
		prefix := j.channelPrefix(c)
		err := j.settleChannel(ctx, c, prefix)
		if err := cmp.Or(j.flawSearch.await(), err); err != nil {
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
	if err := j.settleFlaws(ctx, c, prefix); err != nil {
		return err
	}
	if err := j.settleNoise(ctx, c, prefix); err != nil {
		return err
	}
	if err := j.settleMargin(ctx, c, prefix); err != nil {
		return err
	}
	if err := j.settleFloor(ctx, c, prefix); err != nil {
		return err
	}
	return j.settlePrior(ctx, c, prefix)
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
		return j.frame(c, frame).sound(b)
	}
	if j.background != nil {
		src.Background = func(frame int, b volume.Box) (volume.Image, error) {
			return j.frame(c, frame).background(b)
		}
	}
	if j.variance.Reader != nil {
		src.Precision = func(frame int, b volume.Box) (volume.Image, error) {
			return j.frame(c, frame).weights(b)
		}
	}
	return src
}

func (j *Job) frame(c, time int) *part {
	return j.part(frames.Part{Time: time, Channel: c}, new(clock))
}
