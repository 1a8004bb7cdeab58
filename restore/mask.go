package restore

import (
	"cmp"
	"context"
	"slices"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// describeMask warns of a mask that cannot be what the user meant. It reads no further than the
// first sample of each kind.
func (j *Job) describeMask(ctx context.Context) error {
	if j.mask == nil {
		return nil
	}
	log := j.log(&j.setupReport)
	if j.mask.Info.Storage == "JPEG" {
		log.warnf("the mask is a JPEG, whose ripples are not 0 and so count as missing; save it as PNG")
	}
	var marked, known bool
	for _, part := range frames.Parts(j.mask.Info) {
		for _, strip := range frames.Strips(j.mask.Shape, frames.StripSamples, 1) {
			marks, err := j.mask.Marks(part, strip, j.image.Shape.Components)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			marked, known = marked || slices.Contains(marks, true), known || slices.Contains(marks, false)
			if marked && known {
				return nil
			}
		}
	}
	switch {
	case marked:
		log.warnf("the mask marks every sample as missing: it must be 0 where the image is known")
	case j.mask.Info.Alpha:
		log.warnf("the mask marks nothing: its colours are 0 everywhere, and its alpha does not count")
	default:
		log.warnf("the mask marks nothing: it is 0 everywhere")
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

// WriteMask writes which flaws the job allows for: 0 where a sample has none, 1 where it is saturated, 2 hot,
// 3 dead, 4 padding and 5 transparent. It is for the caller to commit dst or to abort it.
func (j *Job) WriteMask(ctx context.Context, dst raster.Sink) error {
	opaque := *j.image
	opaque.Info.Alpha = false
	writer, err := frames.NewWriter(dst, j.MaskInfo(), &opaque)
	if err != nil {
		return err
	}
	for _, part := range frames.Parts(j.image.Info) {
		for _, strip := range frames.Strips(j.image.Shape, frames.StripSamples, 1) {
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
