package restore

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/raster"
)

func (p Problem) check(o Options) error {
	const needsPSF = "applies to a blur, but there is no PSF"
	sharp := len(p.blurs()) == 0
	return cmp.Or(
		refuseIf(p.Factor < 0 || p.Factor > engine.MaxFactor, "factor", "must be between 1 and %d, not %d", engine.MaxFactor, p.Factor),
		refuseIf(sharp && o.Boundary != "", "boundary", needsPSF),
		refuseIf(sharp && o.Margin != "" && o.Margin != AutoMargin, "margin", needsPSF),
		refuseIf(sharp && o.Floor != "" && o.Floor != AutoFloor && o.Floor != NoFloor, "floor", needsPSF),
		p.checkBlurs(),
	)
}

func (j *Job) open(p Problem) (err error) {
	if j.image, err = frames.NewReader(p.Image); err != nil {
		return fmt.Errorf("the image is of no use: %w", err)
	}
	if p.Mask != nil {
		if j.mask, err = frames.Companion(j.image.Info, p.Mask); err != nil {
			return fmt.Errorf("the mask does not fit: %w", err)
		}
	}
	if j.background, err = j.openMap("background", j.options.BackgroundImage); err != nil {
		return err
	}
	if j.variance, err = j.openMap("variance", p.Variance); err != nil {
		return err
	}
	j.flat, err = j.openMap("flat", p.Flat)
	return err
}

// openMap opens what holds a number for each sample of the image, and returns nil for a nil source.
func (j *Job) openMap(role string, src raster.Source) (*frames.Reader, error) {
	if src == nil {
		return nil, nil
	}
	m, err := frames.Companion(j.image.Info, src)
	if err == nil && m.Shape.Components != 1 && m.Shape != j.image.Shape {
		err = fmt.Errorf("its shape is %s, but the image's is %s", frames.Describe(m.Info), frames.Describe(j.image.Info))
	}
	if err != nil {
		return nil, fmt.Errorf("the %s does not fit: %w", role, err)
	}
	return m, nil
}

// checkFit refuses what does not suit this image.
func (j *Job) checkFit(p Problem) error {
	o, info := j.options, j.image.Info
	switch channels := info.Length('C'); {
	case len(o.Lambda) > 1 && len(o.Lambda) != channels:
		return refuse("lambda", "takes one value, or one for each channel, but got %d for the image of shape %s",
			len(o.Lambda), frames.Describe(info))
	case j.spec.Factor > 1 && (!strings.Contains(info.Axes, "Y") || !strings.Contains(info.Axes, "X")):
		return refuse("factor", "applies to the axes Y and X, but the image has the shape %s", frames.Describe(info))
	}
	return p.checkBlursFit(info)
}

// describeInputs tells the user what was assumed about the inputs.
func (j *Job) describeInputs(p Problem) {
	log, o, info := j.log(&j.setupReport), &j.options, j.image.Info
	log.notes(info.Notes...)
	if j.mask != nil {
		log.about("the mask: ").notes(j.mask.Info.Notes...)
	}
	if j.background != nil {
		log.about("the background: ").notes(j.background.Info.Notes...)
	}
	if info.AxesGuessed && len(info.Shape) > 2 {
		log.notef("the image does not name its axes, which are taken as %s; --axes names others", frames.Describe(info))
	}
	if w := j.weights; o.Spacing == [3]float64{} && o.Prior.spaced() && w != [3]float64{1, 1, 1} {
		log.notef("the file's spacing weights the differences along Z by %.4g and along Y by %.4g", w[0], w[1])
	}
	if s := o.Spacing; info.Length('Z') == 1 && s[0] != 0 && s[0] != s[2] {
		log.notef("the spacing along Z is not used, since the image has one plane")
	}
	if s := cmp.Or(o.Spacing, info.Spacing); o.Prior.spaced() && info.Length('Z') > 1 && s[0] == 0 && s[2] != 0 {
		log.notef("the spacing along Z is not known, and is taken to be that along X")
	}
	extent := frames.Shape(info.Upscaled(j.spec.Factor)).Extent()
	if block := 1 << o.Levels; o.Levels > 0 && block > 2*slices.Max(extent[:]) {
		log.warnf("%d levels pad each axis to %d samples, far beyond the image; fewer levels would be much faster", o.Levels, block)
	}
	for c, blur := range p.blurs() {
		own := log.about(words.Channel(c, len(p.blurs())))
		own.notes(blur.Notes...)
		own.warnings(blur.Warnings...)
		j.setupReport.PSFs = append(j.setupReport.PSFs, reportBlur(blur))
		if blur.Extent[0] == 1 && info.Length('Z') > 1 {
			log.notef("the PSF is flat, so it blurs each plane of the stack alone")
		}
	}
}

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
	for _, reader := range []**frames.Reader{&j.image, &j.mask, &j.background, &j.variance, &j.flat} {
		if *reader != nil {
			*reader = (*reader).BySites()
		}
	}
	j.log(&j.setupReport).notef("the image is a Bayer mosaic (BAYERPAT is %s), so its four sites are kept apart", pattern)
	return nil
}
