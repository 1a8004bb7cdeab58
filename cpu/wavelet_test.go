package cpu_test

import (
	"encoding/json"
	"os/exec"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

const pyWavelets = `
import json, warnings, numpy, pywt
warnings.simplefilter("ignore")  # about levels shorter than the filter
cases = []
for family in "haar", "db4":
    for shape, levels in ((1, 1, 1, 24), 3), ((1, 1, 16, 40), 3), ((3, 1, 12, 8), 2), ((2, 4, 12, 20), 2):
        image = numpy.random.default_rng(1).normal(size=shape)
        axes = [axis for axis in (1, 2, 3) if shape[axis] > 1]
        bands = pywt.wavedecn(image, family, "periodization", levels, axes)
        cases.append(dict(
            Family=family, Levels=levels, Shape=dict(zip(("Components", "Depth", "Height", "Width"), shape)),
            Image=image.ravel().tolist(), Coefficients=pywt.coeffs_to_array(bands, axes=axes)[0].ravel().tolist()))
print(json.dumps(cases))
`

func TestWaveletsEqualPyWavelets(t *testing.T) {
	output, err := exec.CommandContext(t.Context(), rig.Python(t, "pywt"), "-c", pyWavelets).Output()
	if err != nil {
		t.Fatal(err)
	}
	var cases []struct {
		compute.Wavelet
		Image, Coefficients []float64
	}
	if err := json.Unmarshal(output, &cases); err != nil || len(cases) == 0 {
		t.Fatalf("%d cases: %v", len(cases), err)
	}
	rig.EachBackend(t, func(t *testing.T, b compute.Backend) {
		for _, c := range cases {
			image, coefficients := b.NewBuffer(c.Shape), b.NewBuffer(c.Shape)
			b.Upload(image, c.Image)
			b.NewWavelet(new(compute.Arena), c.Wavelet).Apply(coefficients, image)
			got := make([]float64, c.Shape.Len())
			if err := b.Download(got, coefficients); err != nil {
				t.Fatal(err)
			}
			if distance := floats.Distance(got, c.Coefficients, 2); !(distance <= 16*b.Info().Epsilon*floats.Norm(got, 2)) {
				t.Errorf("%+v differs from PyWavelets by %g", c.Wavelet, distance)
			}
		}
	})
}
