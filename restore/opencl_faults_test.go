package restore_test

import (
	"context"
	"errors"
	"math"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

// briefJob is two iterations of a small problem. A nil device is the default one.
type briefJob func(context.Context, *restore.Device) ([]float64, error)

func briefJobs(t *testing.T) map[string]briefJob {
	t.Helper()
	const height, width = 12, 19
	samples := make([]float64, height*width)
	for i := range samples {
		samples[i] = math.Sin(float64(i * i))
	}
	image, err := raster.FromSamples(raster.Info{Shape: []int{height, width}}, samples)
	blur, psfErr := psf.Make("gaussian:1,3", psf.Options{})
	if err := errors.Join(err, psfErr); err != nil {
		t.Fatal(err)
	}
	values := func(a *raster.Array, _ restore.Report, err error) ([]float64, error) {
		if err != nil {
			return nil, err
		}
		return raster.Samples[float64](a), nil
	}
	brief := solver.Settings{MaxIter: 2}
	return map[string]briefJob{
		"denoise": func(ctx context.Context, d *restore.Device) ([]float64, error) {
			return values(restore.Denoise(ctx, image, restore.Options{Lambda: []float64{0.2}, Solver: brief, Device: d}))
		},
		"deblur": func(ctx context.Context, d *restore.Device) ([]float64, error) {
			o := restore.Options{Lambda: []float64{0.01}, Prior: "l1", Boundary: "reflect", Solver: brief, Device: d}
			return values(restore.Deblur(ctx, image, blur, o))
		},
		"fit": func(ctx context.Context, d *restore.Device) ([]float64, error) {
			o := restore.FitOptions{L1: 0.1, L2: 0.1, Solver: brief, Device: d}
			c, _, err := restore.Fit(ctx, mat.NewDense(height, width, samples), samples[:height], o)
			return c.Weights, err
		},
	}
}

// on runs the job from the opening of a device to its close.
func (job briefJob) on(ctx context.Context, backend string) ([]float64, error) {
	d, err := restore.OpenDevice(restore.DeviceOptions{Backend: restore.Backend(backend)})
	if err != nil {
		return nil, err
	}
	result, err := job(ctx, d)
	return result, errors.Join(err, d.Close())
}

// TestEveryOpenCLCallMayFail fails each call of a whole job in turn. Where OpenCL was asked for, the
// job may end with an error that names the call; in every other case it must give the right result.
func TestEveryOpenCLCallMayFail(t *testing.T) {
	t.Parallel()
	rig.PoCL.Run(t, func(t *testing.T) {
		jobs := briefJobs(t)
		once, reset := rig.Fault{Status: driver.InvalidValue}, rig.Fault{Status: driver.OutOfResources, Lasting: true}
		for _, c := range []struct {
			job, backend string
			fault        rig.Fault
		}{
			{"denoise", "opencl", once},
			{"denoise", "auto", rig.Fault{Status: driver.OutOfResources}},
			{"deblur", "opencl", once},
			{"deblur", "auto", reset},
			{"fit", "opencl", once},
		} {
			t.Run(c.job+" on "+c.backend, func(t *testing.T) {
				want, err := jobs[c.job].on(t.Context(), "cpu")
				if err != nil {
					t.Fatal(err)
				}
				c.fault.FailEachCall(t, func(failed *rig.Failures) {
					got, err := jobs[c.job].on(t.Context(), c.backend)
					if !failed.Explain(err) {
						t.Errorf("with %q failing, the error is: %v", *failed, err)
					}
					// A device that fails only as it closes has done its work.
					if (err == nil || c.backend == "auto") && !floats.EqualApprox(got, want, 1e-4) {
						t.Errorf("with %q failing, the result is wrong (%v)", *failed, err)
					}
				})
			})
		}
	})
}

// TestConcurrentJobs runs jobs at once: on a shared device, on devices of their own, and on Go.
func TestConcurrentJobs(t *testing.T) {
	rig.RequireOpenCL(t)
	shared, err := restore.OpenDevice(restore.DeviceOptions{Backend: "opencl"})
	if err != nil {
		t.Fatal(err)
	}
	defer shared.Close()
	var running sync.WaitGroup
	for name, job := range briefJobs(t) {
		want, err := job.on(t.Context(), "cpu")
		if err != nil {
			t.Fatal(err)
		}
		check := func(got []float64, err error) {
			if err != nil || !floats.EqualApprox(got, want, 1e-4) {
				t.Errorf("%s differs among others (%v)", name, err)
			}
		}
		for range 2 {
			running.Go(func() { check(job(t.Context(), shared)) })
			running.Go(func() { check(job(t.Context(), nil)) })
			running.Go(func() { check(job.on(t.Context(), "cpu")) })
		}
	}
	running.Wait()
}
