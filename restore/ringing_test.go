package restore_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
)

func TestAPSFThatIsTooWideIsRemarkedOn(t *testing.T) {
	device, err := restore.OpenDevice(restore.DeviceOptions{Backend: restore.CPU})
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	blur := &psf.PSF{Extent: [3]int{1, 1, 3}, Data: []float64{0.25, 0.5, 0.25}}
	for name, c := range map[string]struct {
		row           []uint8
		nonneg, rings bool
	}{
		"a sharp point":         {row: []uint8{0, 0, 0, 0, 100, 0, 0, 0, 0}, rings: true},
		"the same, with x >= 0": {row: []uint8{0, 0, 0, 0, 100, 0, 0, 0, 0}, nonneg: true},
		"a blurred point":       {row: []uint8{0, 0, 0, 25, 50, 25, 0, 0, 0}},
	} {
		image, err := raster.FromSamples(raster.Info{Shape: []int{1, len(c.row)}}, c.row)
		if err != nil {
			t.Fatal(err)
		}
		options := restore.Options{Lambda: []float64{0.01}, NonNegative: c.nonneg, Device: device}
		_, report, err := restore.Deblur(t.Context(), image, blur, options)
		warned := slices.ContainsFunc(report.Warnings, func(text string) bool { return strings.Contains(text, "It rings") })
		if err != nil || warned != c.rings {
			t.Errorf("%s: %v, with the warnings %q", name, err, report.Warnings)
		}
	}
}
