package restore

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// Masking says what becomes of the flawed samples that no mask marks.
type Masking string

// The choices.
const (
	// NoMask, the default, takes them as data, and warns of them.
	NoMask Masking = "none"
	// AutoMask takes clipped samples to say only "at least this". Hot and dead pixels, cosmic rays, transparent
	// pixels and padding are missing, and padding keeps its value in the result.
	AutoMask Masking = "auto"
)

// Flaws counts the samples of the input that do not measure the scene.
type Flaws struct {
	// Saturated samples were clipped. Hot ones include cosmic rays, and Transparent ones have an alpha of 0.
	Saturated   int64 `json:"saturated"`
	Hot         int64 `json:"hot"`
	Dead        int64 `json:"dead"`
	Padding     int64 `json:"padding"`
	Transparent int64 `json:"transparent"`
	// Estimated says that the counts are scaled up from a part of a large image.
	Estimated bool `json:"estimated"`
	// Masked says that the solve allowed for all of them, as under [AutoMask].
	Masked bool `json:"masked"`
}

func (f *Flaws) add(found flaws.Findings) {
	f.Saturated += found.Counts[flaws.Clipped]
	f.Hot += found.Counts[flaws.Hot]
	f.Dead += found.Counts[flaws.Dead]
	f.Padding += found.Counts[flaws.Padding]
	f.Transparent += found.Counts[flaws.Transparent]
	f.Estimated = f.Estimated || found.Estimated
}

// leftOut lists the kinds of flaw that say nothing of the scene.
var leftOut = []flaws.Kind{flaws.Hot, flaws.Dead, flaws.Padding, flaws.Transparent}

// glance is how many samples are searched just to warn of flaws, where a solve is quick and they do little harm.
const glance = 1 << 20

// settleFlaws finds a channel's flaws. Those that the options do not allow for are only told of, and if that is all
// of them, the search goes on beside the other estimates until one of those has something to say.
func (j *Job) settleFlaws(ctx context.Context, c int, prefix string) error {
	o, ch := &j.options, &j.channels[c]
	search := flaws.Search{All: true, Saturation: o.Saturation, Mask: j.mask, Samples: flaws.Thorough}
	if ch.model.Factor <= 1 {
		search.PSF = ch.model.PSF
	}
	if ch.model.Direct() && o.Masking != AutoMask {
		search.Samples = glance
	}
	// A job that is cancelled during a quick look still has a result to give.
	if j.image.Info.Len() <= glance {
		ctx = context.WithoutCancel(ctx)
	}
	var (
		found     *flaws.Finder
		err       error
		searching sync.WaitGroup
	)
	searching.Go(func() { found, err = flaws.Find(ctx, j.image, c, search) })
	j.flawSearch.conclude = func() error {
		if searching.Wait(); err != nil {
			return err
		}
		if o.Masking == AutoMask {
			ch.finder = found
		} else if o.Saturation != nil {
			search.All, search.Samples = false, flaws.Thorough
			if ch.finder, err = flaws.Find(ctx, j.image, c, search); err != nil {
				return err
			}
		}
		j.begun.Flaws.add(found.Findings)
		j.begun.Flaws.Masked = o.Masking == AutoMask
		j.tellFlaws(ch, found.Findings, prefix)
		return nil
	}
	if o.Masking == AutoMask || o.Saturation != nil {
		return j.flawSearch.await()
	}
	return nil
}

func (j *Job) tellFlaws(ch *channel, found flaws.Findings, prefix string) {
	log := j.log(&j.begun)
	tell := func(text, outcome string, warning bool) {
		if text != "" {
			log.add(Note{Text: prefix + text + outcome, Warning: warning})
			j.unheeded = j.unheeded || warning
		}
	}
	if ch.finder != nil {
		tell(ch.finder.Describe(flaws.Clipped), ", and taken as at least that", false)
	} else {
		tell(found.Describe(flaws.Clipped), ", but taken as exact; --mask auto or --saturation takes them as at least that", !ch.model.Direct())
	}
	for _, kind := range leftOut {
		if j.options.Masking == AutoMask {
			tell(found.Describe(kind), ", and left out", false)
		} else {
			harmful := kind == flaws.Hot || kind == flaws.Dead || !ch.model.Direct()
			tell(found.Describe(kind), ", but taken as data; --mask auto leaves them out", harmful)
		}
	}
}

// mayHave reports whether the solve allows for flaws of any of these kinds.
func (j *Job) mayHave(kinds ...flaws.Kind) bool {
	return slices.ContainsFunc(j.channels, func(c channel) bool { return c.finder.MayHave(kinds...) })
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
		if kind != flaws.Sound && kind != flaws.Clipped {
			if mask == nil {
				mask = make([]bool, len(kinds))
			}
			mask[i] = true
		}
	}
	return mask, kinds, err
}

// sound returns the counts of a box as the estimates must see them: without any flaw, and without a flat's pattern.
func (p *part) sound(b volume.Box) (volume.Image, error) {
	data, kinds, _, err := p.counts(b)
	if err != nil {
		return data, err
	}
	flaws.Hide(data, kinds)
	return data, p.even(data, p.spec.Background)
}

// soundSamples is sound in the units of the samples.
func (p *part) soundSamples(b volume.Box) (volume.Image, error) {
	data, mask, kinds, err := p.samples(b)
	if err != nil {
		return data, err
	}
	hide(data, mask)
	flaws.Hide(data, kinds)
	return data, p.even(data, p.offset)
}

// censor marks the clipped samples by the sign of their weights, which it makes if there are none.
func censor(weight, data volume.Image, kinds []flaws.Kind) volume.Image {
	for i, kind := range kinds {
		if kind != flaws.Clipped {
			continue
		}
		if weight.Empty() {
			weight = volume.NewAt(data.Box(), data.Shape.Components)
			weight.Fill(weight.Box(), 1)
		}
		weight.Data[i] = -weight.Data[i]
	}
	return weight
}

// finishFlaws mends the result for a box where the data do not decide it. The input's padding is put back, so that
// nothing is invented there, and a clipped area is left with no hollow.
func (p *part) finishFlaws(b volume.Box, result volume.Image) error {
	hollows := p.job.options.Masking == AutoMask && p.spec.Blurred() && p.finder.MayHave(flaws.Clipped)
	if !hollows && !p.finder.MayHave(flaws.Padding) {
		return nil
	}
	kinds, err := p.finder.Kinds(p.Time, b)
	if err != nil || kinds == nil {
		return err
	}
	input, err := p.job.image.Read(p.Part, b)
	if err != nil {
		return err
	}
	factor, width := max(p.spec.Factor, 1), result.Shape.Width
	for n, plane := range slices.Collect(slices.Chunk(result.Data, result.Shape.Height*width)) {
		var clipped []int
		for y := range result.Shape.Height {
			first := (n*input.Shape.Height + y/factor) * input.Shape.Width
			for x := range width {
				switch i := first + x/factor; kinds[i] {
				case flaws.Padding:
					plane[y*width+x] = input.Data[i]
				case flaws.Clipped:
					clipped = append(clipped, y*width+x)
				}
			}
		}
		if hollows {
			flaws.FillHollows(plane, width, clipped)
		}
	}
	return nil
}

// zeroPadding clears the samples in a box of the result that finishFlaws will replace by the input's padding.
func (p *part) zeroPadding(result volume.Image) error {
	if !p.finder.MayHave(flaws.Padding) {
		return nil
	}
	b, factor := result.Box(), max(p.spec.Factor, 1)
	for axis := 1; axis < 3; axis++ {
		b.Min[axis], b.Max[axis] = b.Min[axis]/factor, p.spec.Coarse(axis, b.Max[axis])
	}
	kinds, err := p.finder.Kinds(p.Time, b)
	if err != nil || kinds == nil {
		return err
	}
	input := volume.Image{Shape: p.shape.WithExtent(b.Extent()), Origin: b.Min}
	for c := range result.Shape.Components {
		for at := range result.Box().Points() {
			if kinds[input.Index(c, [3]int{at[0], at[1] / factor, at[2] / factor})] == flaws.Padding {
				result.Data[result.Index(c, at)] = 0
			}
		}
	}
	return nil
}

// MaskInfo describes the image that [Job.WriteMask] writes: bytes in the input's shape, less any alpha.
func (j *Job) MaskInfo() raster.Info {
	in := j.image.Info
	info := raster.Info{Type: raster.Uint8, Spacing: in.Spacing, Unit: in.Unit}
	for axis, n := range in.Shape {
		if in.Axes[axis] == 'S' && in.Alpha {
			if n--; n == 1 {
				continue
			}
		}
		info.Shape, info.Axes = append(info.Shape, n), info.Axes+in.Axes[axis:axis+1]
	}
	return info
}

// WriteMask writes which flaws the job allows for: 0 where a sample is sound, 1 where it is saturated, 2 hot,
// 3 dead, 4 padding and 5 transparent. It is for the caller to commit dst or to abort it.
func (j *Job) WriteMask(ctx context.Context, dst raster.Sink) error {
	opaque := *j.image
	opaque.Info.Alpha = false
	writer, err := frames.NewWriter(dst, j.MaskInfo(), &opaque)
	if err != nil {
		return err
	}
	for _, part := range frames.Parts(j.image.Info) {
		for _, strip := range frames.Strips(j.image.Shape, censusSamples, 1) {
			kinds, err := j.channels[part.Channel].finder.Kinds(part.Time, strip)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			mask := volume.NewAt(strip, j.image.Shape.Components)
			for i, kind := range kinds {
				mask.Data[i] = float64(kind)
			}
			if _, err := writer.Write(part, mask); err != nil {
				return err
			}
		}
	}
	return nil
}
