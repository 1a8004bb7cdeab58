package flaws

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// Search says which flaws to look for, and in how much of an image.
type Search struct {
	// All looks for every kind. Without it only Saturation counts.
	All bool
	// Saturation, unless it is nil, replaces the level at which the file or its samples show clipping.
	Saturation *float64
	// PSF, which may be empty, is on the grid of the samples.
	PSF volume.Image
	// Mask, unless it is nil, marks samples that are neither judged nor counted.
	Mask *frames.Reader
	// Samples is about the most that is surveyed and counted.
	Samples int
}

// Thorough is a number of samples that is surveyed in seconds.
const Thorough = 1 << 28

// Finder tells the flaws of one channel of an image. It is safe for concurrent use.
type Finder struct {
	Findings
	image, mask *frames.Reader
	channel     int
	rules       Rules
	alpha       bool
}

// Find surveys a channel, and counts its flaws.
func Find(ctx context.Context, image *frames.Reader, channel int, search Search) (f *Finder, err error) {
	f = &Finder{image: image, mask: search.Mask, channel: channel, alpha: search.All && image.Info.Alpha}
	src := Source{
		Shape: image.Shape, Frames: image.Info.Length('T'), Budget: search.Samples,
		TypeTop: frames.TypeTop(image.Info), Saturation: statedSaturation(image.Info), PSF: search.PSF,
		Read: func(frame int, b volume.Box) (volume.Image, error) {
			data, _, err := f.read(frame, b)
			return data, err
		},
	}
	if search.All {
		if f.rules, err = Survey(ctx, src); err != nil {
			return nil, err
		}
	}
	if search.Saturation != nil {
		f.rules.saturate(*search.Saturation)
	}
	return f, f.count(ctx, src)
}

func statedSaturation(info raster.Info) *float64 {
	text, _ := info.Card("SATURATE")
	level, err := strconv.ParseFloat(strings.Replace(strings.Trim(text, "' "), "D", "E", 1), 64)
	if err != nil || !(level > 0) || !volume.Finite(level) {
		return nil
	}
	return &level
}

func (f *Finder) count(ctx context.Context, src Source) error {
	pieces, share := src.Sample()
	for _, piece := range pieces {
		if err := ctx.Err(); err != nil {
			return err
		}
		kinds, err := f.Kinds(piece.Frame, piece.Box)
		if err != nil {
			return err
		}
		for kind, n := range Count(kinds) {
			f.Counts[kind] += n
		}
	}
	f.Ceiling = f.rules.ceiling.from
	if f.Estimated = share < 1; f.Estimated {
		for kind, n := range f.Counts {
			f.Counts[kind] = int64(math.Round(float64(n) / share))
		}
		return nil
	}
	// The whole image has been seen, so the rules that found nothing need not run again.
	if f.Counts[Hot]+f.Counts[Dead] == 0 {
		f.rules.spikes = nil
	}
	f.rules.ceiling.known = f.Counts[Clipped] > 0
	f.alpha = f.Counts[Transparent] > 0
	return nil
}

// MayHave reports whether any sample could be of one of these kinds.
func (f *Finder) MayHave(kinds ...Kind) bool {
	if f == nil {
		return false
	}
	sought := [...]bool{
		Clipped: f.rules.ceiling.known, Hot: f.rules.spikes != nil, Dead: f.rules.spikes != nil,
		Padding: len(f.rules.pads) > 0, Transparent: f.alpha,
	}
	return slices.ContainsFunc(kinds, func(kind Kind) bool { return sought[kind] })
}

// Kinds returns the kind of each sample in a box of a frame, or nil if all are good, as under a nil Finder.
func (f *Finder) Kinds(frame int, b volume.Box) ([]Kind, error) {
	if !f.MayHave(Clipped, Hot, Dead, Padding, Transparent) {
		return nil, nil
	}
	data, alpha, err := f.read(frame, b.Grown(Reach, f.image.Shape.Extent()))
	if err != nil {
		return nil, err
	}
	kinds := f.rules.Classify(data, b)
	opacity := alpha.Shrunk(b).Data
	if kinds == nil && slices.Contains(opacity, 0) {
		kinds = make([]Kind, data.Shape.Components*len(opacity))
	}
	for pixel, a := range opacity {
		for i := pixel; a == 0 && i < len(kinds); i += len(opacity) {
			kinds[i] = Transparent
		}
	}
	return kinds, nil
}

// read returns a box with NaN in the samples that are masked or transparent.
func (f *Finder) read(frame int, b volume.Box) (data, alpha volume.Image, err error) {
	part := frames.Part{Time: frame, Channel: f.channel}
	var marks []bool
	data, err = f.image.Read(part, b)
	if err == nil && f.mask != nil {
		marks, err = f.mask.Marks(part, b, data.Shape.Components)
	}
	if err == nil && f.alpha {
		alpha, err = f.image.Alpha(part, b)
	}
	if err != nil || marks == nil && alpha.Empty() {
		return data, alpha, err
	}
	for i := range data.Data {
		if marks != nil && marks[i] || f.alpha && alpha.Data[i%len(alpha.Data)] == 0 {
			data.Data[i] = math.NaN()
		}
	}
	return data, alpha, nil
}
