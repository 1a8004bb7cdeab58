package restore_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

// Total variation lowers a step, and keeps it sharp.
func ExampleDenoise() {
	image, err := raster.FromSamples(raster.Info{Shape: []int{2, 4}}, []uint8{
		11, 9, 50, 50,
		9, 11, 50, 50,
	})
	if err != nil {
		log.Fatal(err)
	}
	clean, report, err := restore.Denoise(context.Background(), image, restore.Options{Lambda: []float64{4}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f %s %v\n", raster.Samples[float32](clean), report.Status, report.Gap <= 1e-3)
	// Output: [12 12 48 48 12 12 48 48] converged true
}

// Photon counts from a point source go back to their place.
func ExampleDeblur() {
	counts, err := raster.FromSamples(raster.Info{Shape: []int{1, 7}}, []uint16{0, 0, 25, 50, 25, 0, 0})
	if err != nil {
		log.Fatal(err)
	}
	blur := &psf.PSF{Extent: [3]int{1, 1, 3}, Data: []float64{0.25, 0.5, 0.25}}
	sharp, _, err := restore.Deblur(context.Background(), counts, blur, restore.Options{
		Noise: restore.Poisson, Prior: restore.L1, Lambda: []float64{0.001}, Solver: solver.Settings{Tol: new(1e-5)},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", raster.Samples[float32](sharp))
	// Output: [0 0 0 100 0 0 0]
}

// NaN marks a missing sample for every call, as a mask does for Inpaint.
func ExampleInpaint() {
	row := raster.Info{Shape: []int{1, 6}}
	image, err := raster.FromSamples(row, []float64{7, 999, 7, 7, math.NaN(), 7})
	if err != nil {
		log.Fatal(err)
	}
	mask, err := raster.FromSamples(row, []uint8{0, 1, 0, 0, 0, 0})
	if err != nil {
		log.Fatal(err)
	}
	filled, report, err := restore.Inpaint(context.Background(), image, mask, restore.Options{Lambda: []float64{0.1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f %d\n", raster.Samples[float64](filled), report.Missing)
	// Output: [7 7 7 7 7 7] 1
}

// Each sample of the input is the mean of a block of the result.
func ExampleUpscale() {
	coarse, err := raster.FromSamples(raster.Info{Shape: []int{1, 2}}, []uint8{10, 50})
	if err != nil {
		log.Fatal(err)
	}
	fine, _, err := restore.Upscale(context.Background(), coarse, 2, nil, restore.Options{Lambda: []float64{0.01}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.0f\n", fine.Shape, raster.Samples[float32](fine))
	// Output: [2 4] [10 10 50 50 10 10 50 50]
}

// A job streams from file to file. One device serves any number of jobs, and builds its kernels once.
func ExampleJob() {
	device, err := restore.OpenDevice(restore.DeviceOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer device.Close()

	double := func(ctx context.Context, in, out string) error {
		src, err := raster.Open(in)
		if err != nil {
			return err
		}
		defer src.Close()
		job, err := restore.NewJob(ctx, restore.Problem{Image: src, Factor: 2}, restore.Options{Lambda: []float64{0.05}, Device: device})
		if err != nil {
			return err
		}
		dst, err := raster.Create(out, job.Result(), raster.WriteOptions{})
		if err != nil {
			return err
		}
		defer dst.Abort() //nolint:errcheck // After Commit it does nothing.
		report, err := job.Run(ctx, dst)
		if err != nil {
			return err
		}
		fmt.Println(report.Shape, "to", job.Result().Shape, report.Status)
		return dst.Commit()
	}

	out := filepath.Join(os.TempDir(), fmt.Sprintf("double-%d.npy", os.Getpid()))
	defer os.Remove(out)
	if err := double(context.Background(), "../testdata/cases/noisy.npy", out); err != nil {
		fmt.Println(err)
	}
	// Output: [33 47] to [66 94] converged
}
