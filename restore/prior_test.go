package restore

import (
	"errors"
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
	"github.com/gpufista/gpufista/solver"
)

const sceneSide = 96

// observed blurs a square scene, unless the description is empty, and adds noise: photon noise if sigma is 0.
func (b bench) observed(scene []float64, description string, sigma float64) Problem {
	var p Problem
	seen := volume.Image{Shape: volume.Shape{Components: 1, Depth: 1, Height: sceneSide, Width: sceneSide}, Data: slices.Clone(scene)}
	if description != "" {
		p.PSF = b.blurs(description)[0]
		var err error
		if seen, err = engine.Observe(host.New(), seen, engine.Spec{PSF: p.blurOf(0)}); err != nil {
			b.Fatal(err)
		}
	}
	random := rand.NewPCG(5, 6)
	for i, v := range seen.Data {
		if seen.Data[i] = (distuv.Normal{Mu: v, Sigma: sigma, Src: random}).Rand(); sigma == 0 {
			seen.Data[i] = distuv.Poisson{Lambda: v, Src: random}.Rand()
		}
	}
	p.Image = b.array("YX", []int{sceneSide, sceneSide}, seen.Data)
	return p
}

// starField has stars of this width, or points, on a sky of 50.
func starField(width float64) []float64 {
	scene, random := slices.Repeat([]float64{50}, sceneSide*sceneSide), rand.New(rand.NewPCG(1, 2))
	for range 14 {
		y, x, flux := 6+random.IntN(sceneSide-12), 6+random.IntN(sceneSide-12), 500*math.Exp(4*random.Float64())
		for i := range scene {
			if distance := math.Hypot(float64(i/sceneSide-y), float64(i%sceneSide-x)); width > 0 {
				scene[i] += flux * math.Exp(-distance*distance/(2*width*width)) / (2 * math.Pi * width * width)
			} else if distance == 0 {
				scene[i] += flux
			}
		}
	}
	return scene
}

func gainOver(worse, better, truth []float64) float64 {
	return 20 * math.Log10(floats.Distance(worse, truth, 2)/floats.Distance(better, truth, 2))
}

func TestTheAutomaticPriorBeatsTV(t *testing.T) {
	photo := sample.Camera().Crop(volume.BoxAt([3]int{0, 100, 200}, [3]int{1, sceneSide, sceneSide})).Data
	for name, c := range map[string]struct {
		scene       []float64
		psf         string
		sigma, gain float64
		want        Prior
	}{
		"a noisy photograph":   {photo, "", 20, 0.5, Adaptive},
		"a blurred photograph": {photo, "disk:2", 5, 0.3, Adaptive},
		"noisy stars":          {starField(1.2), "", 0, 3, Adaptive},
		"blurred stars":        {starField(1), "gaussian:1.5", 0, 3, Adaptive},
		"blurred points":       {starField(0), "gaussian:1.5", 0, 6, L1},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t)
			p := b.observed(c.scene, c.psf, c.sigma)
			chosen, report := b.solve(p, Options{}.Automatic())
			plain, _ := b.solve(p, Options{Noise: AutoNoise})
			if gain := gainOver(plain, chosen, c.scene); gain < c.gain || report.Priors[0] != c.want {
				t.Errorf("%v gains %.2f dB; want %s and %g", report.Priors, gain, c.want, c.gain)
			}
		})
	}
}

func TestTheFloorLeavesNoMoat(t *testing.T) {
	b := newBench(t)
	p, o := b.observed(starField(1), "gaussian:1.5", 0), Options{Noise: Poisson, Prior: Hessian, Lambda: []float64{0.05}}
	for floor, want := range map[Floor][2]float64{NoFloor: {0, 25}, AutoFloor: {45, 50}, "40": {40, 40}} {
		o.Floor = floor
		if result, _ := b.solve(p, o); slices.Min(result) < want[0] || slices.Min(result) > want[1] {
			t.Errorf("floor %s: the least value is %.4g, on a sky of 50", floor, slices.Min(result))
		}
	}
}

func TestAFloorIsInTheUnitsOfTheResult(t *testing.T) {
	b := newBench(t)
	plain := b.observed(starField(1), "gaussian:1.5", 0)
	flattened := plain
	flattened.Flat = b.array("YX", []int{sceneSide, sceneSide}, slices.Repeat([]float64{2}, sceneSide*sceneSide))
	for name, c := range map[string]struct {
		p Problem
		o Options
	}{
		"a flat": {flattened, Options{}},
		"a gain": {flattened, Options{Noise: Poisson, Gain: 2, Offset: new(10.0)}},
		"sRGB":   {plain, Options{Light: SRGB}},
	} {
		c.o.Floor, c.o.Prior, c.o.Solver.MaxIter = "60", NoPrior, 10
		if result, _ := b.solve(c.p, c.o); math.Abs(slices.Min(result)-60) > 1e-4 {
			t.Errorf("with %s the least value is %v", name, slices.Min(result))
		}
	}
}

func TestStarsOnASlopeGetALocalFloor(t *testing.T) {
	b, scene := newBench(t), starField(1)
	ground := func(i int) float64 { return 50 + 4*float64(i%sceneSide) }
	for i := range scene {
		scene[i] += ground(i) - 50
	}
	for sigma, noise := range map[float64]Noise{0: Poisson, 5: Gaussian} {
		p, o := b.observed(scene, "gaussian:1.5", sigma), Options{Noise: noise, Prior: Hessian, Lambda: []float64{0.05}}.Automatic()
		// deepest is the greatest share of the ground that a result lacks.
		deepest := func(floor Floor) (share float64) {
			o.Floor = floor
			result, _ := b.solve(p, o)
			for i, v := range result {
				if i%sceneSide > sceneSide/3 {
					share = max(share, 1-v/ground(i))
				}
			}
			if flux := floats.Sum(result) / floats.Sum(scene); math.Abs(flux-1) > 0.01 {
				t.Errorf("floor %s changes the flux by a factor of %.3f", floor, flux)
			}
			return share
		}
		// The envelope looks 10 pixels down the slope, which is 0.23 of the lowest ground.
		if local, level := deepest(AutoFloor), deepest("50"); local > 0.23 || level < 0.23 {
			t.Errorf("sigma %g: the deepest moat is %.2f of the ground, and %.2f above a level floor", sigma, local, level)
		}
	}
}

func TestAPSFThatIsTooWideStillImprovesCells(t *testing.T) {
	b, scene, random := newBench(t), slices.Repeat([]float64{150}, sceneSide*sceneSide), rand.New(rand.NewPCG(1, 2))
	for range 16 {
		y, x, radius, level := sceneSide*random.Float64(), sceneSide*random.Float64(), 3+4*random.Float64(), 1000+2000*random.Float64()
		for i := range scene {
			scene[i] = max(scene[i], level/(1+math.Exp(2*(math.Hypot(float64(i/sceneSide)-y, float64(i%sceneSide)-x)-radius))))
		}
	}
	p := b.observed(scene, "gaussian:2", 0)
	p.PSF = b.blurs("gaussian:2.4")[0]
	input, err := p.Image.ReadRegion([]int{0, 0}, []int{sceneSide, sceneSide})
	if err != nil {
		t.Fatal(err)
	}
	if result, report := b.solve(p, Options{}.Automatic()); gainOver(raster.Samples[float64](input), result, scene) < 1 {
		t.Errorf("it gains %.2f dB, with the notes %q", gainOver(raster.Samples[float64](input), result, scene), report.Notes)
	}
}

func TestBlurredStarsAreCountsUnlessTheSkyIsSubtracted(t *testing.T) {
	b, o := newBench(t), Options{Prior: Hessian, Lambda: []float64{0.05}, Solver: solver.Settings{MaxIter: 1}}.Automatic()
	for sky, want := range map[float64]ChannelNoise{400: {Model: Poisson, Gain: 4 * 4 / 400.}, 0: {Model: Gaussian, Gain: 1}} {
		scene := starField(1)
		floats.AddConst(sky-50, scene)
		_, report := b.solve(b.observed(scene, "gaussian:1.5", 4), o)
		if got := report.Noise[0]; got.Model != want.Model || math.Abs(got.Gain/want.Gain-1) > 0.1 {
			t.Errorf("a sky of %g: got %+v", sky, got)
		}
	}
}

func TestAFloorThatCannotHoldIsRefused(t *testing.T) {
	for _, o := range []Options{{Floor: "sky"}, {Floor: "NaN"}, {Floor: "3", Ridge: 1}, {Floor: LocalFloor, Prior: Wavelet}} {
		if e, is := errors.AsType[*solver.SettingError](o.Validate()); !is || e.Setting != "floor" {
			t.Errorf("%+v: got %v", o, o.Validate())
		}
	}
}
