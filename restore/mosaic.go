package restore

import "github.com/gpufista/gpufista/internal/pipeline/frames"

// splitMosaic makes the four sites of a Bayer mosaic the components of an image of half the size, so that no
// difference is taken between two colours.
func (j *Job) splitMosaic(p Problem) error {
	pattern := frames.Mosaic(j.image.Info)
	switch {
	case pattern == "":
		return nil
	case p.blurred() || p.Factor > 1:
		return frames.RefuseMosaic(j.image.Info)
	}
	for _, reader := range []**frames.Reader{&j.image, &j.mask, &j.background, &j.variance.Reader, &j.flat.Reader} {
		if *reader != nil {
			*reader = (*reader).BySites()
		}
	}
	j.log(&j.begun).notef("the image is a Bayer mosaic (BAYERPAT is %s), so its four sites are kept apart", pattern)
	return nil
}
