package restore

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// bestSmoothing is the data under the Gaussian blur that brings it nearest to the truth.
func (b bench) bestSmoothing(p Problem, truth []float64) (best []float64) {
	data := volume.Scalar([3]int{1, sceneSide, sceneSide}, raster.Samples[float64](p.Image.(*raster.Array)))
	for _, width := range []string{"1", "1.5", "2", "3", "4", "6"} {
		blur := Problem{PSF: b.blurs("gaussian:" + width)[0]}
		smoothed, err := engine.Observe(host.New(), data, engine.Spec{PSF: blur.blurOf(0)})
		if err != nil {
			b.Fatal(err)
		}
		if best == nil || gainOver(best, smoothed.Data, truth) > 0 {
			best = smoothed.Data
		}
	}
	return best
}

// nuclei are two soft disks of this level, on a background of a fiftieth of it.
func nuclei(level float64) []float64 {
	scene := slices.Repeat([]float64{level / 50}, sceneSide*sceneSide)
	for i := range scene {
		y, x := float64(i/sceneSide), float64(i%sceneSide)
		scene[i] += level / (1 + math.Exp(min(math.Hypot(y-30, x-28), math.Hypot(y-62, x-66))-13))
	}
	return scene
}

func TestFaintScenesComeOutAsWellAsUnderTheBestSmoothing(t *testing.T) {
	photo := sample.Camera().Crop(volume.BoxAt([3]int{0, 100, 200}, [3]int{1, sceneSide, sceneSide})).Data
	for name, c := range map[string]struct {
		scene       []float64
		psf         string
		sigma, gain float64
		prior       Prior
	}{
		"a blurred photograph":     {photo, "gaussian:1.2", 150, 0, AutoPrior},
		"the same under a Hessian": {photo, "gaussian:3", 150, -0.5, Hessian},
		"a photon to five pixels":  {nuclei(1.5), "", 0, 0, AutoPrior},
		"a photon to each pixel":   {nuclei(8), "", 0, 0, AutoPrior},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t)
			p := b.observed(c.scene, c.psf, c.sigma)
			result, report := b.solve(p, Options{Prior: c.prior}.Automatic())
			gain := gainOver(b.bestSmoothing(p, c.scene), result, c.scene)
			flux := floats.Sum(result) / floats.Sum(raster.Samples[float64](p.Image.(*raster.Array)))
			if gain < c.gain || math.Abs(flux-1) > 0.05 {
				t.Errorf("%v gains %.2f dB over smoothing, and keeps %.2f of the flux; want %g", report.Priors, gain, flux, c.gain)
			}
		})
	}
}

func TestOnlyAFewBlurredPhotonsOnBlackAreLeftToTV(t *testing.T) {
	b := newBench(t)
	for level, alone := range map[float64]bool{6: true, 600: false} {
		scene := nuclei(level)
		for i, v := range scene {
			scene[i] = max(v-level/10, 1e-9)
		}
		job, err := NewJob(t.Context(), b.observed(scene, "gaussian:2", 0), Options{}.Automatic())
		if err != nil {
			t.Fatal(err)
		}
		if tried := job.channels[0].candidates(); slices.Equal(tried, []Prior{TV}) != alone {
			t.Errorf("objects of %v counts are tried under %v", level, tried)
		}
	}
}

func TestAStackOfSparsePhotonsKeepsItsFluxAndLosesItsNoise(t *testing.T) {
	t.Parallel()
	b, source := newBench(t), rand.NewPCG(3, 4)
	p := Problem{PSF: b.blurs("gaussian:1.5x1.5x1.5")[0]}
	scene := volume.New(volume.Shape{Components: 1, Depth: 12, Height: 64, Width: 64})
	for at := range scene.Box().Points() {
		z, y := float64(at[0]-6), float64(at[1]-20-at[2]/3)
		scene.Data[scene.Index(0, at)] = 1e-9 + 2*math.Exp(-(z*z+y*y)/4)
	}
	seen, err := engine.Observe(host.New(), scene, engine.Spec{PSF: p.blurOf(0)})
	if err != nil {
		t.Fatal(err)
	}
	counts := slices.Clone(seen.Data)
	for i, mean := range counts {
		counts[i] = distuv.Poisson{Lambda: max(mean, 1e-9), Src: source}.Rand()
	}
	p.Image = b.array("ZYX", []int{12, 64, 64}, counts)
	result, _ := b.solve(p, Options{}.Automatic())
	// The blurred scene is what perfect denoising would give.
	if gain, flux := gainOver(seen.Data, result, scene.Data), floats.Sum(result)/floats.Sum(counts); gain < 0 || math.Abs(flux-1) > 0.1 {
		t.Errorf("the result is %.2f dB better than the blurred scene, and keeps %.2f of the flux", gain, flux)
	}
}
