package degrade

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

func apply(t *testing.T, r Recipe) (result, mask []float64) {
	t.Helper()
	src, err := raster.FromSamples(raster.Info{Shape: []int{41, 23, 3}}, sample.Camera().Data[100000:][:41*23*3])
	if err != nil {
		t.Fatal(err)
	}
	dst, _ := raster.New(r.Result(src.Info))
	dropped, _ := raster.New(MaskOf(dst.Info))
	if _, err := r.Run(t.Context(), dst, dropped, src); err != nil {
		t.Fatal(err)
	}
	return raster.Samples[float64](dst), raster.Samples[float64](dropped)
}

func TestStripsDoNotShow(t *testing.T) {
	blur := volume.Image{Shape: volume.Shape{Components: 1, Depth: 1, Height: 8, Width: 1}, Data: []float64{.3, .1, .1, 0, .2, .1, .1, .1}}
	for _, boundary := range []engine.Boundary{engine.Extend, engine.Reflect, engine.Periodic} {
		for _, factor := range []int{1, 3} {
			r := Recipe{Forward: engine.Spec{PSF: blur, Boundary: boundary, Factor: factor}, Sigma: 2, Missing: 0.2}
			whole, _ := apply(t, r)
			r.StripSamples = 200
			if strips, _ := apply(t, r); !floats.EqualApprox(strips, whole, 1e-9) {
				t.Errorf("boundary %v, factor %d: the strips differ from the whole", boundary, factor)
			}
		}
	}
}

func TestTheMaskMarksWhatWasDropped(t *testing.T) {
	result, mask := apply(t, Recipe{Sigma: 1, Missing: 0.5})
	for i, value := range result {
		if (value == 0) != (mask[i/3] == 255) {
			t.Fatalf("sample %d is %v under a mask of %v", i, value, mask[i/3])
		}
	}
}
