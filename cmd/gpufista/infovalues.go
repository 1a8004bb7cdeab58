package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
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

	values       volume.Range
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
		channels[c].values = volume.EmptyRange()
	}
	// An odd stride does not keep to the same rows of every plane.
	stride, skip, seen := (info.Len()-1)/surveySamples|1, 0, 0
	for origin, size := range slabs(info.Shape, frames.StripSamples) {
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
	for i, count := 0, slab.Length('C'); len(values) > 0; i, values = i+1, values[run:] {
		own := &channels[first+i%count].values
		if !slab.Alpha {
			own.Add(values[:run])
			continue
		}
		for pixel := range slices.Chunk(values[:run], slab.Length('S')) {
			own.Add(pixel[:len(pixel)-1])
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
			volume.Hide(data, kinds)
			return data, err
		},
	})
	v := s.values
	s.Min, s.Max, s.Mean, s.Missing = restore.Float(v.Least), restore.Float(v.Most), restore.Float(v.Mean()), v.Missing
	s.Sigma, s.noise = restore.Float(noise.Sigma), noise.String()
	s.Gain, s.Offset = restore.Float(math.NaN()), restore.Float(math.NaN())
	if noise.Gain != 0 {
		s.Gain, s.Offset = restore.Float(noise.Gain), restore.Float(noise.Offset)
	}
	return err
}

func (s *channelSummary) valuesText() string {
	text := "none"
	if s.values.Known > 0 {
		text = fmt.Sprintf("%.7g to %.7g, mean %.7g", s.Min, s.Max, s.Mean)
	}
	if s.Missing > 0 {
		text += "; " + words.Count(s.Missing, "sample is", "samples are") + " NaN or infinite"
	}
	return text
}
