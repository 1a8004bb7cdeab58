package restore

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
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
	image   *frames.Reader
	// These are nil unless the problem has them.
	mask, background, variance, flat *frames.Reader
	light                            frames.Transfer
	// unmodelled says that the user was warned of flaws, or of an encoding, that the model does not allow for.
	unmodelled bool
	// flawSearch runs beside the other estimates of the channel that NewJob is settling.
	flawSearch pending
	// spec is the model that the options state, with the first channel's PSF.
	spec     engine.Spec
	channels []*channel
	// weights are those of the priors' differences along each axis.
	weights [3]float64
	// setupReport is the report as far as NewJob got.
	setupReport Report
}

// NewJob checks a problem, and estimates from a few crops whatever the options leave open.
func NewJob(ctx context.Context, p Problem, o Options) (*Job, error) {
	start := time.Now()
	if err := cmp.Or(o.Validate(), p.check(o)); err != nil {
		return nil, err
	}
	j := &Job{options: o.withModel()}
	if err := j.open(p); err != nil {
		return nil, err
	}
	info := j.image.Info
	j.stateModel(p)
	j.setupReport = Report{Version: version.String(), Axes: info.Axes, Shape: info.Shape}
	if err := j.checkFit(p); err != nil {
		return nil, err
	}
	j.describeInputs(p)
	if err := j.splitMosaic(p); err != nil {
		return nil, err
	}
	j.addChannels(p)
	j.settleLight(p)
	if err := j.settleMaps(); err != nil {
		return nil, err
	}
	if err := j.describeMask(ctx); err != nil {
		return nil, err
	}
	for _, c := range j.channels {
		if err := c.settle(ctx); err != nil {
			return nil, err
		}
	}
	j.settleTolerance(p)
	j.setupReport.Seconds.Setup = time.Since(start).Seconds()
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
		lambda[i] = c.spec.Lambda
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
