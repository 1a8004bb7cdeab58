package estimate

import (
	"errors"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/phantom"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

func blurredBy(description string, x volume.Image) volume.Image {
	return must(engine.Observe(host.New(), x, engine.Spec{PSF: described(description)}))
}

func mismatchOf(t *testing.T, data volume.Image, spec engine.Spec) Mismatch {
	src := fromImage(data)
	src.Noise = new(must(MeasureNoise(t.Context(), src)))
	return must(src.fitSpectrum(t.Context(), spec))
}

func TestOnlyAWrongPSFHasAMismatch(t *testing.T) {
	photo := photograph(t, 80, 150, 160)
	for _, c := range []struct {
		real, told string
		counts     bool
		wrong      bool
	}{
		{real: "gaussian:1.6", told: "gaussian:1.6"},
		{real: "gaussian:0.7", told: "gaussian:0.7"},
		{real: "disk:3", told: "disk:3"},
		{real: "motion:11,30", told: "motion:11,30"},
		{real: "gaussian:1.6", told: "gaussian:1.6", counts: true},
		{real: "gaussian:1.6", told: "gaussian:2", wrong: true},
		{real: "disk:3", told: "disk:3.6", wrong: true},
		{real: "motion:11,30", told: "motion:11,38", wrong: true},
	} {
		data, spec := withGaussian(blurredBy(c.real, photo), 1), engine.Spec{PSF: described(c.told)}
		if c.counts {
			data, spec.Fidelity = withPoisson(scaled(blurredBy(c.real, photo), 10)), compute.KL
		}
		if got := mismatchOf(t, data, spec); got.Notable() != c.wrong || got.Starry {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestASoftSceneIsNotTakenForAWrongPSF(t *testing.T) {
	read := func(name string) volume.Image {
		a := must(raster.Read("testdata/" + name))
		return volume.Image{Shape: flat(a.Shape[0], a.Shape[1]), Data: raster.Samples[float64](a)}
	}
	// The benchmark's filaments, blurred by that PSF, with noise of sigma 1.
	if got := mismatchOf(t, read("filaments.png"), engine.Spec{PSF: read("filaments-psf.npy")}); got.Notable() {
		t.Errorf("got %+v", got)
	}
}

func TestAWrongPSFRaisesLambda(t *testing.T) {
	truth := photograph(t, 100, 170, 112)
	data := withGaussian(blurredBy("gaussian:1.6", truth), 1)
	right, wrong := engine.Spec{PSF: described("gaussian:1.6")}, engine.Spec{PSF: described("gaussian:2")}
	exact, lambda := chosen(t, fromImage(data), right), chosen(t, fromImage(data), wrong).Lambda
	if lost := loss(t, truth, data, wrong, lambda); lambda < 3*exact.Lambda || lost > 0.5 || len(exact.Notes) > 0 {
		t.Errorf("lambda %.3g loses %.2f dB; the right PSF gets %.3g and the notes %q", lambda, lost, exact.Lambda, exact.Notes)
	}
}

func TestADrawingOnBlackIsNotTakenForAWrongPSF(t *testing.T) {
	drawing := scaled(volume.Image{Shape: flat(168, 168), Data: phantom.SheppLogan(168)}, 255)
	src, spec := fromImage(withGaussian(blurredBy("gaussian:1.6", drawing), 0.5)), engine.Spec{PSF: described("gaussian:1.6")}
	src.Noise = new(must(MeasureNoise(t.Context(), src)))
	src.Mismatch = Mismatch{Factor: 3}
	c := &chooser{Source: src, backend: host.New(), spec: spec}
	if got := must(c.reviewMismatch(t.Context())); got != 1 {
		t.Errorf("the factor stays at %v", got)
	}
}

func TestASourceIsMeasuredOnce(t *testing.T) {
	// The left half lies at -5, and the right at 20.
	src := fromImage(withGaussian(painted(flat(64, 64), func(_, _, x int) float64 { return float64(x/32*25 - 5) }), 0.1))
	src.Noise = new(must(MeasureNoise(t.Context(), src)))
	spec := engine.Spec{PSF: described("gaussian:1")}
	measure := func() Darkness {
		if err := src.MeasureMismatch(t.Context(), spec); err != nil {
			t.Fatal(err)
		}
		return must(src.Darkness(t.Context(), spec))
	}
	within(t, "the darkest level", measure().Level, -5, 0.02)
	src.Read = func(int, volume.Box) (volume.Image, error) { return volume.Image{}, errors.New("read again") }
	if spec.NonNegative = true; measure().Level != 0 {
		t.Errorf("under x >= 0 the darkest level is %v", measure().Level)
	}
}
