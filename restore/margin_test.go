package restore_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

func TestMarginsSetTheUnknowns(t *testing.T) {
	device, err := restore.OpenDevice(restore.DeviceOptions{Backend: restore.CPU})
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	// A sharp core on a faint haze.
	blur := &psf.PSF{Extent: [3]int{41, 61, 61}, Data: slices.Repeat([]float64{0.5 / (41*61*61 - 1)}, 41*61*61)}
	blur.Data[len(blur.Data)/2] = 0.5
	image, err := raster.FromSamples(raster.Info{Shape: []int{10, 20, 30}}, make([]uint8, 10*20*30))
	if err != nil {
		t.Fatal(err)
	}
	for margin, want := range map[restore.Margin]int{
		"": 50 * 80 * 90, restore.FullMargin: 50 * 80 * 90, restore.AutoMargin: 18 * 44 * 54,
		"0": 10 * 20 * 30, "25": 50 * 70 * 80, "2,3": 10 * 24 * 36, "1, 2, 3": 12 * 24 * 36,
		"-1": 0, "1,2,3,4": 0, "1.5": 0, "wide": 0,
	} {
		warned := false
		options := restore.Options{Lambda: []float64{1}, Margin: margin, Device: device, Notify: func(n restore.Note) {
			warned = warned || strings.Contains(n.Text, "--margin auto")
		}}
		job, err := restore.NewJob(t.Context(), restore.Problem{Image: image, PSF: blur}, options)
		if want == 0 {
			if refusal, is := errors.AsType[*solver.SettingError](err); !is || refusal.Setting != "margin" {
				t.Errorf("the margin %q gives %v", margin, err)
			}
			continue
		}
		if err != nil {
			t.Fatal(err)
		}
		plan, err := job.Plan(t.Context(), restore.File{})
		if got := int(math.Round(plan.Unknowns * 10 * 20 * 30)); err != nil || got != want || warned != (margin == "") {
			t.Errorf("the margin %q makes %d unknowns, want %d; error %v, warned %v", margin, got, want, err, warned)
		}
	}
}
