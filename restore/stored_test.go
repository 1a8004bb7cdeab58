package restore_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

// testdata/resume-v1 is what the first of two shards left behind, in format version 1. It must never be
// written again: users' folders are not.
func TestWorkOfFormatVersion1IsResumed(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	folder := t.TempDir()
	in, out := filepath.Join(folder, "noisy.npy"), filepath.Join(folder, "out.zarr")
	content, err := os.ReadFile("../testdata/cases/noisy.npy")
	check(err)
	check(os.WriteFile(in, content, 0o666))
	check(os.Chtimes(in, time.Time{}, time.Unix(1_700_000_000, 0)))
	check(os.CopyFS(out+".partial", os.DirFS("testdata/resume-v1")))

	image, err := raster.Read(in)
	check(err)
	options := restore.Options{Lambda: []float64{0.03}, Solver: solver.Settings{Tol: new(1e-5)}}
	options.Device, err = restore.OpenDevice(restore.DeviceOptions{Backend: restore.CPU})
	check(err)
	defer options.Device.Close()
	job, err := restore.NewJob(t.Context(), restore.Problem{Image: image}, options)
	check(err)
	report, err := job.RunToFile(t.Context(), restore.File{Path: out, Inputs: []string{in}, Resume: true})
	check(err)

	resumed, err := raster.Read(out)
	check(err)
	whole, _, err := restore.Denoise(t.Context(), image, options)
	check(err)
	if report.Tiling.Reused != 2 || !floats.EqualApprox(raster.Samples[float64](resumed), raster.Samples[float64](whole), 2e-3) {
		t.Errorf("%d tiles were reused, and gave another image or %+v", report.Tiling.Reused, report.Outcome)
	}
}
