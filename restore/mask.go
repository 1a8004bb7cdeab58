package restore

import (
	"cmp"
	"context"
	"slices"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
)

// describeMask warns of a mask that cannot be what the user meant. It reads no further than the
// first sample of each kind.
func (j *Job) describeMask(ctx context.Context) error {
	if j.mask == nil {
		return nil
	}
	log := j.log(&j.begun)
	if j.mask.Info.Storage == "JPEG" {
		log.warnf("the mask is a JPEG, whose ripples are not 0 and so count as missing; save it as PNG")
	}
	var marked, known bool
	for _, part := range frames.Parts(j.mask.Info) {
		for _, strip := range frames.Strips(j.mask.Shape, censusSamples, 1) {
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
