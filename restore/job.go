package restore

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/sys/version"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// Problem is an image, and what happened to it besides noise. Any of PSF, Mask and Factor combine.
type Problem struct {
	Image raster.Source
	// PSF blurred the image. It is on the grid of the result.
	PSF *psf.PSF
	// PSFs, in place of PSF, holds one for each channel or, if there is one channel, for each colour sample.
	PSFs []*psf.PSF
	// Mask is not zero where a sample is missing. Axes that it lacks are repeated.
	Mask raster.Source
	// Variance is that of each sample's noise, which is then Gaussian. A sample's term is weighted by the median
	// variance over its own. Flat is each sample's sensitivity, which multiplies Ax. Both are repeated as Mask
	// is, and a sample is missing where either is not above 0.
	Variance, Flat raster.Source
	// Factor is how many times finer the result is, along Y and X; 0 means 1.
	Factor int
}

// Job is a problem whose parameters are settled. It reads the sources by region whenever it needs
// them, so they must stay open.
type Job struct {
	options Options
	// mask and background may be nil.
	image, mask, background *frames.Reader
	variance, flat          sampleMap
	light                   frames.Transfer
	// unheeded says that the user was warned of flaws, or of an encoding, that the model does not allow for.
	unheeded bool
	// flawSearch is that of the channel which NewJob is settling.
	flawSearch pending
	// spec is the model that the options state, with the first channel's PSF.
	spec     engine.Spec
	channels []channel
	// weights are those of the priors' differences along each axis.
	weights [3]float64
	// begun is the report as far as NewJob got.
	begun Report
}

// channel is what all time points of one channel share.
type channel struct {
	// model is the channel's own, but for lambda and what the sensor decides.
	model  engine.Spec
	lambda float64
	// prior names the model's, and pilot its first estimate, if it has one.
	prior Prior
	pilot estimate.Pilot
	// starField says that a few points stand on the model's floor.
	starField bool
	// misfit is zero if nothing depends on it.
	misfit estimate.Misfit
	sensor
	// finder is nil unless the options allow for flaws.
	finder *flaws.Finder
	// noise is that of the data as the model sees them: in counts, with the background and the shift.
	noise noise.Model
}

// NewJob checks a problem, and estimates from a few crops whatever the options leave open.
func NewJob(ctx context.Context, p Problem, o Options) (*Job, error) {
	start := time.Now()
	if err := cmp.Or(o.Validate(), p.check(o)); err != nil {
		return nil, err
	}
	o = o.withModel()
	j := &Job{options: o}
	if err := j.open(p); err != nil {
		return nil, err
	}
	info := j.image.Info
	j.spec, j.weights = specOf(p, o, info), axisWeights(p, o, info)
	j.begun = Report{Version: version.String(), Axes: info.Axes, Shape: info.Shape}
	if err := j.checkFit(p); err != nil {
		return nil, err
	}
	j.channels = make([]channel, info.Length('C'))
	for c := range j.channels {
		j.channels[c].model = j.spec
		j.channels[c].model.PSF = p.blurOf(c)
	}
	if len(p.PSFs) > len(j.channels) {
		j.channels[0].model.PSF, j.channels[0].model.ComponentPSFs = p.colourBlurs()
	}
	j.describe(p)
	if err := j.splitMosaic(p); err != nil {
		return nil, err
	}
	j.settleLight(p)
	if err := j.settleMaps(); err != nil {
		return nil, err
	}
	if err := j.describeMask(ctx); err != nil {
		return nil, err
	}
	if err := j.settleChannels(ctx); err != nil {
		return nil, err
	}
	j.settleTolerance(p)
	j.begun.Seconds.Setup = time.Since(start).Seconds()
	return j, nil
}

// Result describes the image that [Job.Run] writes. The sink may have any type.
func (j *Job) Result() raster.Info {
	info := j.image.Info.Upscaled(j.spec.Factor)
	info.Shape, info.Notes = slices.Clone(info.Shape), nil
	return frames.WithoutStaleMosaic(info)
}

// Lambda returns the lambda of each channel. As [Options.Lambda] it gives the same result again.
func (j *Job) Lambda() []float64 {
	lambda := make([]float64, len(j.channels))
	for i, c := range j.channels {
		lambda[i] = c.lambda
	}
	return lambda
}

// Priors returns the prior of each channel.
func (j *Job) Priors() []Prior {
	priors := make([]Prior, len(j.channels))
	for i, c := range j.channels {
		priors[i] = c.prior
	}
	return priors
}

func (p Problem) check(o Options) error {
	switch {
	case p.Factor < 0 || p.Factor > engine.MaxFactor:
		return refuse("factor", "must be between 1 and %d, not %d", engine.MaxFactor, p.Factor)
	case len(p.blurs()) == 0 && o.Boundary != "":
		return refuse("boundary", "applies to a blur, but there is no PSF")
	case len(p.blurs()) == 0 && o.Margin != "" && o.Margin != AutoMargin:
		return refuse("margin", "applies to a blur, but there is no PSF")
	case len(p.blurs()) == 0 && o.Floor != "" && o.Floor != AutoFloor && o.Floor != NoFloor:
		return refuse("floor", "applies to a blur, but there is no PSF")
	}
	return p.checkBlurs()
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
	if j.variance.Reader, err = j.openMap("variance", p.Variance); err != nil {
		return err
	}
	j.flat.Reader, err = j.openMap("flat", p.Flat)
	return err
}

// checkFit refuses what does not suit this image.
func (j *Job) checkFit(p Problem) error {
	o, info := j.options, j.image.Info
	switch channels := info.Length('C'); {
	case len(o.Lambda) > 1 && len(o.Lambda) != channels:
		return refuse("lambda", "takes one value, or one for each channel, but got %d for the image of shape %s",
			len(o.Lambda), frames.Describe(info))
	case j.spec.Factor > 1 && (!slices.Contains([]byte(info.Axes), 'Y') || !slices.Contains([]byte(info.Axes), 'X')):
		return refuse("factor", "applies to the axes Y and X, but the image has the shape %s", frames.Describe(info))
	}
	return p.checkBlursFit(info)
}

// describe tells the user what was assumed about the inputs.
func (j *Job) describe(p Problem) {
	log, info := j.log(&j.begun), j.image.Info
	for _, note := range info.Notes {
		log.notef("%s", note)
	}
	if j.mask != nil {
		log.relay("the mask: ", j.mask.Info.Notes, nil)
	}
	if j.background != nil {
		log.relay("the background: ", j.background.Info.Notes, nil)
	}
	if info.AxesGuessed && len(info.Shape) > 2 {
		log.notef("the image does not name its axes, which are taken as %s; --axes names others", frames.Describe(info))
	}
	if w := axisWeights(p, j.options, info); j.options.Spacing == [3]float64{} && j.options.Prior.spaced() && w != [3]float64{1, 1, 1} {
		log.notef("the file's spacing weights the differences along Z by %.4g and along Y by %.4g", w[0], w[1])
	}
	if s := j.options.Spacing; info.Length('Z') == 1 && s[0] != 0 && s[0] != s[2] {
		log.notef("the spacing along Z is not used, since the image has one plane")
	}
	if s := cmp.Or(j.options.Spacing, info.Spacing); j.options.Prior.spaced() && info.Length('Z') > 1 && s[0] == 0 && s[2] != 0 {
		log.notef("the spacing along Z is not known, and is taken to be that along X")
	}
	extent := frames.Shape(info.Upscaled(j.spec.Factor)).Extent()
	if block := 1 << j.options.Levels; j.options.Levels > 0 && block > 2*slices.Max(extent[:]) {
		log.warnf("%d levels pad each axis to %d samples, far beyond the image; fewer levels would be much faster", j.options.Levels, block)
	}
	for c, blur := range p.blurs() {
		prefix := ""
		if len(p.PSFs) > 1 {
			prefix = fmt.Sprintf("channel %d: ", c)
		}
		log.relay(prefix, blur.Notes, blur.Warnings)
		j.begun.PSFs = append(j.begun.PSFs, reportBlur(blur))
		if blur.Extent[0] == 1 && info.Length('Z') > 1 {
			log.notef("the PSF is flat, so it blurs each plane of the stack alone")
		}
	}
}

// onDevice runs work on the job's device, and adds the traffic to the report.
func (j *Job) onDevice(ctx context.Context, device *Device, r *Report, work func([]compute.Backend) error) error {
	return device.use(ctx, r, j.log(r).add, work)
}
