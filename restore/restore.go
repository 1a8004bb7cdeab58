package restore

import (
	"context"
	"errors"
	"time"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// Restore makes the best picture that it can: it removes noise, and undoes the blur unless that is nil. Whatever
// the options leave open is chosen from the image, as [Options.Automatic] lists.
func Restore(ctx context.Context, image *raster.Array, blur *psf.PSF, o Options) (*raster.Array, Report, error) {
	return inMemory(ctx, Problem{Image: image, PSF: blur}, o.Automatic())
}

// Denoise removes noise. Like its siblings it leaves the image alone, and returns a result with the
// same axes: in float64 for a float64 image, and else in float32.
func Denoise(ctx context.Context, image *raster.Array, o Options) (*raster.Array, Report, error) {
	return inMemory(ctx, Problem{Image: image}, o)
}

// Deblur undoes a convolution with the PSF. A flat PSF blurs each plane of a stack alone.
func Deblur(ctx context.Context, image *raster.Array, blur *psf.PSF, o Options) (*raster.Array, Report, error) {
	if blur == nil {
		return nil, Report{}, errors.New("the PSF is nil")
	}
	return inMemory(ctx, Problem{Image: image, PSF: blur}, o)
}

// Inpaint fills in the samples at which the mask is not zero.
func Inpaint(ctx context.Context, image, mask *raster.Array, o Options) (*raster.Array, Report, error) {
	return inMemory(ctx, Problem{Image: image, Mask: mask}, o)
}

// Upscale finds the image, factor times as fine along Y and X, whose blocks average to the given
// one after the blur. The PSF is on the fine grid, and may be nil.
func Upscale(ctx context.Context, image *raster.Array, factor int, blur *psf.PSF, o Options) (*raster.Array, Report, error) {
	if factor < 1 {
		return nil, Report{}, refuse("factor", "must be at least 1, not %d", factor)
	}
	return inMemory(ctx, Problem{Image: image, PSF: blur, Factor: factor}, o)
}

func inMemory(ctx context.Context, p Problem, o Options) (*raster.Array, Report, error) {
	if err := o.Validate(); err != nil {
		return nil, Report{}, err
	}
	start := time.Now()
	device, release, err := deviceOrDefault(o.Device)
	if err != nil {
		return nil, Report{}, err
	}
	defer release()
	opening := time.Since(start)

	o.Device = device
	job, err := NewJob(ctx, p, o)
	if err != nil {
		return nil, Report{}, err
	}
	info := job.Result()
	if info.Type != raster.Float64 {
		info.Type = raster.Float32
	}
	result, err := raster.New(info)
	if err != nil {
		return nil, Report{}, err
	}
	report, err := job.Run(ctx, result)
	if err != nil {
		return nil, Report{}, err
	}
	report.Seconds.Setup += opening.Seconds()
	return result, report, nil
}
