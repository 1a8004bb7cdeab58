package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

// surveySamples is about the most that info reads of an image for its values.
const surveySamples = 1 << 28

// channelSummary leaves alpha out. A number that cannot be had is null in JSON.
type channelSummary struct {
	Min     restore.Float `json:"min"`
	Max     restore.Float `json:"max"`
	Mean    restore.Float `json:"mean"`
	Missing int           `json:"missing_samples"`
	Sigma   restore.Float `json:"sigma"`
	Gain    restore.Float `json:"gain"`
	Offset  restore.Float `json:"offset"`
	Flaws   restore.Flaws `json:"flaws"`

	count        int
	sum          float64
	noise, flaws string
}

// summariseChannels also returns the share of the samples that it looked at.
func summariseChannels(ctx context.Context, src raster.Source) (channels []channelSummary, share float64, err error) {
	reader, err := frames.NewReader(src)
	if err != nil {
		return nil, 1, err
	}
	info := src.Describe()
	if frames.Mosaic(info) != "" {
		reader = reader.BySites()
	}
	channels = make([]channelSummary, info.Length('C'))
	for c := range channels {
		channels[c].Min, channels[c].Max = restore.Float(math.Inf(1)), restore.Float(math.Inf(-1))
	}
	// An odd stride does not keep to the same rows of every plane.
	stride, skip, seen := (info.Len()-1)/surveySamples|1, 0, 0
	for origin, size := range slabs(info.Shape, stripSamples) {
		if skip--; skip >= 0 {
			continue
		}
		slab, err := src.ReadRegion(origin, size)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, 1, err
		}
		addSlab(channels, info, origin, slab)
		skip, seen = stride-1, seen+slab.Len()
	}
	for c := range channels {
		if err := channels[c].finish(ctx, reader, c); err != nil {
			return nil, 1, err
		}
	}
	return channels, float64(seen) / float64(info.Len()), nil
}

// addSlab adds each run of samples to its channel.
func addSlab(channels []channelSummary, info raster.Info, origin []int, slab *raster.Array) {
	values, first, run := raster.Samples[float64](slab), 0, slab.Len()
	if axis := strings.IndexByte(info.Axes, 'C'); axis >= 0 {
		first, run = origin[axis], raster.Info{Shape: slab.Shape[axis+1:]}.Len()
	}
	alphaEvery := 0
	if slab.Alpha {
		alphaEvery = slab.Length('S')
	}
	for i, count := 0, slab.Length('C'); len(values) > 0; i, values = i+1, values[run:] {
		channels[first+i%count].add(values[:run], alphaEvery)
	}
}

func (s *channelSummary) add(values []float64, alphaEvery int) {
	for i, v := range values {
		switch {
		case alphaEvery > 0 && (i+1)%alphaEvery == 0:
		case math.IsNaN(v) || math.IsInf(v, 0):
			s.Missing++
		default:
			s.Min, s.Max = min(s.Min, restore.Float(v)), max(s.Max, restore.Float(v))
			s.count, s.sum = s.count+1, s.sum+v
		}
	}
}

func (s *channelSummary) finish(ctx context.Context, reader *frames.Reader, channel int) error {
	found, err := flaws.Find(ctx, reader, channel, flaws.Search{All: true, Samples: flaws.Thorough})
	if err != nil {
		return err
	}
	n := found.Counts
	s.flaws, s.Flaws = found.String(), restore.Flaws{
		Saturated: n[flaws.Clipped], Hot: n[flaws.Hot], Dead: n[flaws.Dead], Padding: n[flaws.Padding],
		Transparent: n[flaws.Transparent], Estimated: found.Estimated,
	}
	noise, err := estimate.MeasureNoise(ctx, estimate.Source{
		Shape: reader.Shape, Frames: reader.Info.Length('T'),
		Read: func(frame int, b volume.Box) (volume.Image, error) {
			data, err := reader.Read(frames.Part{Time: frame, Channel: channel}, b)
			if err != nil {
				return data, err
			}
			kinds, err := found.Kinds(frame, b)
			flaws.Hide(data, kinds)
			return data, err
		},
	})
	s.Mean, s.Sigma, s.noise = restore.Float(s.sum/float64(s.count)), restore.Float(noise.Sigma), noise.String()
	s.Gain, s.Offset = restore.Float(math.NaN()), restore.Float(math.NaN())
	if noise.Gain != 0 {
		s.Gain, s.Offset = restore.Float(noise.Gain), restore.Float(noise.Offset)
	}
	return err
}

func (s *channelSummary) valuesText() string {
	text := "none"
	if s.count > 0 {
		text = fmt.Sprintf("%.7g to %.7g, mean %.7g", s.Min, s.Max, s.Mean)
	}
	if s.Missing > 0 {
		text += "; " + words.Count(s.Missing, "sample is", "samples are") + " NaN or infinite"
	}
	return text
}
