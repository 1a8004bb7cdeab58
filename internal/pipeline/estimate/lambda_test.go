package estimate

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/testkit/phantom"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/solver"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// lambdaFor chooses lambda for the spec's own prior.
func lambdaFor(ctx context.Context, backend compute.Backend, src Source, spec engine.Spec) (choice, error) {
	measured, err := MeasureNoise(ctx, src)
	if err != nil {
		return choice{}, err
	}
	src.Noise = &measured
	c, err := Choose(ctx, backend, src, spec, spec.Stated())
	return choice{c, measured}, err
}

type choice struct {
	Choice
	Noise noise.Model
}

func chosen(t *testing.T, src Source, spec engine.Spec) choice {
	t.Helper()
	backend := host.New()
	c, err := lambdaFor(t.Context(), backend, src, spec)
	if err != nil {
		t.Fatal(err)
	}
	if live := backend.Stats().LiveBuffers; live != 0 {
		t.Errorf("%d buffers were left on the backend", live)
	}
	return c
}

func described(description string) volume.Image {
	p := must(psf.Make(description, psf.Options{}))
	return volume.Image{Shape: volume.Shape{Components: 1}.WithExtent(p.Extent), Data: p.Data}
}

// loss is how many dB better than lambda the best of a ladder of others does, against the truth.
func loss(t *testing.T, truth, data volume.Image, spec engine.Spec, lambda float64) float64 {
	spec.Lambda = lambda
	m := must(engine.New(host.New(), engine.Observation{Data: data}, spec, solver.Settings{Tol: new(1e-3)}))
	defer m.Release()
	errorAt := func(lambda float64) float64 {
		if err := m.SetLambda(lambda); err != nil {
			t.Fatal(err)
		}
		must(m.Solve(t.Context()))
		return floats.Distance(must(m.Result()).Data, truth.Data, 2)
	}
	own := errorAt(lambda)
	least := own
	for _, step := range []float64{1.3, 1 / 1.3} {
		for other := lambda * step; ; other *= step {
			e := errorAt(other)
			if e > 0.999*least {
				break
			}
			least = e
		}
	}
	return 20 * math.Log10(own/least)
}

func TestLambdaIsNearlyTheBest(t *testing.T) {
	photo, wider := photograph(t, 110, 220, 64), photograph(t, 100, 150, 112)
	dim, faint := scaled(photo, 0.1), scaled(wider, 0.02)
	colour := volume.Image{Shape: volume.Shape{Components: 3, Depth: 1, Height: 64, Width: 64}}
	for _, factor := range []float64{1, 0.8, 0.4} {
		colour.Data = append(colour.Data, scaled(photo, factor).Data...)
	}
	ball := painted(volume.Shape{Components: 1, Depth: 12, Height: 24, Width: 24}, func(z, y, x int) float64 {
		return 100 / (1 + math.Exp(math.Hypot(float64(z-5), math.Hypot(float64(y-11), float64(x-13)))-7))
	})
	stars := painted(photo.Shape, func(_, y, x int) float64 { return float64(300 * max((y*y*7+x*x*x+x*y)%97-95, 0)) })
	blur := engine.Spec{PSF: described("gaussian:1.2"), Boundary: engine.Reflect}
	seen := func(x volume.Image, spec engine.Spec) volume.Image { return must(engine.Observe(host.New(), x, spec)) }
	plus := func(x volume.Image, b float64) volume.Image {
		return mapped(x, func(v float64) float64 { return v + b })
	}
	for _, c := range []struct {
		name        string
		truth, data volume.Image
		spec        engine.Spec
		most        float64
	}{
		{"TV", photo, withGaussian(photo, 15), engine.Spec{}, 0.15},
		{"clipped", photo, asBytes(withGaussian(photo, 30)), engine.Spec{}, 0.15},
		{"correlated", wider, withCorrelated(wider, 12), engine.Spec{}, 0.15},
		{"few values", faint, mapped(withGaussian(faint, 0.3), math.Round), engine.Spec{}, 0.5},
		{"Huber", photo, withGaussian(photo, 15), engine.Spec{Prior: engine.TV{Huber: 8}}, 0.15},
		{"wavelet", photo, withGaussian(photo, 15), engine.Spec{Prior: engine.Wavelet{Family: "haar", Levels: 3}}, 0.15},
		{"l1", stars, withGaussian(stars, 15), engine.Spec{Prior: engine.L1{}}, 0.15},
		{"colour", colour, withGaussian(colour, 15), engine.Spec{}, 0.15},
		{"volume", ball, withGaussian(ball, 15), engine.Spec{}, 0.15},
		{"Poisson", dim, withPoisson(dim), engine.Spec{Fidelity: compute.KL}, 0.15},
		{"WLS", photo, withPoisson(plus(photo, 20)), engine.Spec{Fidelity: compute.WLS, Background: 20}, 0.15},
		{"inpaint", photo, withHoles(withGaussian(photo, 10), 0.4), engine.Spec{}, 0.4},
		{"deblur", photo, withGaussian(seen(photo, blur), 3), blur, 0.4},
		{"deblur counts", photo, withPoisson(seen(photo, blur)), engine.Spec{PSF: blur.PSF, Fidelity: compute.KL}, 0.4},
		{"upscale", photo, withGaussian(seen(photo, engine.Spec{Factor: 2}), 8), engine.Spec{Factor: 2}, 0.4},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			got := chosen(t, fromImage(c.data), c.spec)
			if lost := loss(t, c.truth, c.data, c.spec, got.Lambda); lost > c.most {
				t.Errorf("lambda %.4g (%v) loses %.2f dB, and may lose %g", got.Lambda, got.Noise, lost, c.most)
			}
		})
	}
}

func TestAWrongPSFIsNoted(t *testing.T) {
	sharp := withGaussian(photograph(t, 110, 220, 40), 1)
	got := chosen(t, fromImage(sharp), engine.Spec{PSF: described("disk:2")})
	if !strings.Contains(strings.Join(got.Notes, " "), "PSF does not match") {
		t.Errorf("got lambda %v and notes %q", got.Lambda, got.Notes)
	}
}

func TestCropsStandForALargeImage(t *testing.T) {
	truth := photograph(t, 0, 0, 448)
	data := withGaussian(truth, 12)
	if lost := loss(t, truth, data, engine.Spec{}, chosen(t, fromImage(data), engine.Spec{}).Lambda); lost > 0.1 {
		t.Errorf("the crops lose %.2f dB", lost)
	}
}

func TestLittleOfAHugeSeriesIsRead(t *testing.T) {
	read, frames := 0, map[int]bool{}
	random := seeded()
	src := Source{Shape: flat(50_000, 50_000), Frames: 7, Read: func(frame int, b volume.Box) (volume.Image, error) {
		read, frames[frame] = read+volume.Count(b.Extent()), true
		return painted(flat(b.Extent()[1], b.Extent()[2]), func(_, _, x int) float64 {
			return float64((b.Min[2]+x)/5%2)*50 + 4*random.NormFloat64()
		}), nil
	}}
	within(t, "sigma", chosen(t, src, engine.Spec{}).Noise.Sigma, 4, 0.02)
	if read > 2<<20 || len(frames) != src.Frames {
		t.Errorf("read %d samples of %d frames", read, len(frames))
	}
}

func TestFieldFaultDefaultSuitsEveryValueRange(t *testing.T) {
	bytes := asBytes(withGaussian(photograph(t, 110, 220, 48), 20))
	for _, spec := range []engine.Spec{{}, {PSF: described("gaussian:0.8")}} {
		want := chosen(t, fromImage(bytes), spec).Lambda
		for _, factor := range []float64{1, 257, 1.0 / 255, 1e-20, 1e20} {
			stored := mapped(bytes, func(v float64) float64 { return float64(float32(v * factor)) })
			within(t, "lambda", chosen(t, fromImage(stored), spec).Lambda, want*factor, 1e-6)
		}
	}
}

func TestImagesWithoutNoiseGetASmallLambdaAndANote(t *testing.T) {
	constant := func(v float64) volume.Image { return painted(flat(20, 20), func(_, _, _ int) float64 { return v }) }
	for _, c := range []struct {
		image volume.Image
		want  string
	}{
		{volume.Image{Shape: flat(96, 96), Data: phantom.SheppLogan(96)}, "shows no noise"},
		{painted(flat(64, 64), func(_, y, x int) float64 { return 1 + math.Sin(float64(x)/9)*math.Cos(float64(y)/13) }), "shows no noise"},
		{constant(7), "constant"},
		{constant(0), "constant"},
		{constant(math.NaN()), "no known sample"},
		{volume.Image{Shape: flat(1, 1), Data: []float64{3}}, "constant"},
		{volume.Image{Shape: flat(2, 2), Data: []float64{1, 2, math.Inf(1), 4}}, "too small"},
	} {
		for _, spec := range []engine.Spec{{}, {Fidelity: compute.KL}, {PSF: described("gaussian:2")}, {Factor: 2}} {
			got := chosen(t, fromImage(c.image), spec)
			if !(got.Lambda > 0 && got.Lambda < 0.01) || !strings.Contains(strings.Join(got.Notes, " "), c.want) {
				t.Errorf("got lambda %v and notes %q, want %q", got.Lambda, got.Notes, c.want)
			}
		}
	}
}

func TestOddShapes(t *testing.T) {
	for _, extent := range [][3]int{{1, 1, 40}, {1, 40, 1}, {1, 6, 7}, {40, 1, 1}, {7, 9, 5}, {1, 3, 200_000}} {
		data := withPoisson(painted(volume.Shape{Components: 1}.WithExtent(extent), func(z, y, x int) float64 {
			return float64(10 + 90*((z+y+x)/8%2))
		}))
		specs := []engine.Spec{{}, {Fidelity: compute.KL, PSF: described("disk:2")}}
		for _, spec := range specs[:2-extent[2]/200_000] {
			if got := chosen(t, fromImage(data), spec).Lambda; !(got > 0 && got < 1000) {
				t.Errorf("%v has lambda %v", extent, got)
			}
		}
	}
}

// cancelling cancels a context at the backend's first wait, which is within a solve.
type cancelling struct {
	compute.Backend
	cancel context.CancelFunc
}

func (c cancelling) Wait() error {
	c.cancel()
	return c.Backend.Wait()
}

func TestCancellationAndReadErrorsComeBack(t *testing.T) {
	src := fromImage(withGaussian(photograph(t, 110, 220, 48), 20))
	ctx, cancel := context.WithCancel(t.Context())
	backend := cancelling{host.New(), cancel}
	if _, err := lambdaFor(ctx, backend, src, engine.Spec{}); !errors.Is(err, context.Canceled) || backend.Stats().LiveBuffers != 0 {
		t.Errorf("got %v, with %d buffers left", err, backend.Stats().LiveBuffers)
	}
	broken := errors.New("broken")
	src.Read = func(int, volume.Box) (volume.Image, error) { return volume.Image{}, broken }
	if _, err := lambdaFor(t.Context(), backend, src, engine.Spec{}); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}
