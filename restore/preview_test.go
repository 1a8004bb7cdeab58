package restore

import (
	"image"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
)

// previewed solves a problem, and returns the residual that its preview shows and the number of tiles.
func (b bench) previewed(p Problem, o Options) (volume.Image, int) {
	must := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	if o.Preview = true; o.Device == nil {
		o.Device = b.device
	}
	job, err := NewJob(b.Context(), p, o)
	must(err)
	result, err := raster.New(job.Result())
	must(err)
	var parts []*part
	report, err := job.withRun(raster.Float64, func(r *run) error {
		parts = r.parts(0, r.countParts(), &r.clock)
		must(r.attach(result, parts...))
		return r.restore(b.Context(), parts)
	})
	if must(err); report.Preview.Bounds().In(image.Rect(0, 0, 3*parts[0].shape.Width, parts[0].shape.Height)) {
		b.Errorf("the preview is only %v", report.Preview.Bounds())
	}
	return parts[0].shownResidual, report.Tiles
}

func TestAnExactFitLeavesNoResidual(t *testing.T) {
	b := newBench(t)
	blur := &psf.PSF{Extent: [3]int{1, 1, 3}, Data: []float64{0.1, 0.8, 0.1}}
	problem := Problem{Image: b.array("YX", []int{6, 8}, stripes(12, 48, 8)), PSF: blur, Factor: 2}
	residual, _ := b.previewed(problem, Options{Noise: Poisson, Background: 3, Gain: 2, Prior: NoPrior, Boundary: Reflect})
	b.equal("the residual", residual.Data, make([]float64, 48), 0.05)
}

// A blur leaves a ramp as it is only if the ramp goes on beyond the edge, so a residual that ignored
// the solved margin would show a rim.
func TestTheResidualIsNoiseUpToTheEdge(t *testing.T) {
	b := newBench(t)
	const side = 64
	counts := onRamp(side, func(level float64, r *rand.Rand) float64 {
		return 2 * distuv.Poisson{Lambda: 2000 + 20000*level, Src: r}.Rand()
	})
	blur, err := psf.Make("gaussian:1.5", psf.Options{})
	if err != nil {
		t.Fatal(err)
	}
	small, err := OpenDevice(DeviceOptions{Backend: CPU, Memory: 440 << 10})
	if err != nil {
		t.Fatal(err)
	}
	defer small.Close()
	for _, device := range []*Device{b.device, small} {
		o := Options{Noise: Poisson, Gain: 2, Prior: Hessian, Lambda: []float64{0.3}, Device: device}
		residual, tiles := b.previewed(Problem{Image: b.array("YX", []int{side, side}, counts), PSF: blur}, o)
		if tiles > 1 != (device == small) {
			t.Errorf("the image took %d tiles", tiles)
		}
		for _, x := range []int{0, side / 2, side - 1} {
			mean, deviation := stat.MeanStdDev(residual.Crop(residual.Box().Plane(2, x)).Data, nil)
			if !(math.Abs(mean) < 0.4 && math.Abs(deviation-1) < 0.3) {
				t.Errorf("in %d tiles, column %d has a mean of %.2f sigma and a deviation of %.2f", tiles, x, mean, deviation)
			}
		}
	}
}
