package estimate

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
)

func measured(t testing.TB, image volume.Image) noise.Model {
	t.Helper()
	n, err := MeasureNoise(t.Context(), fromImage(image))
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestSigmaOfWhiteNoise(t *testing.T) {
	photo := photograph(t, 60, 150, 192)
	random := seeded()
	ramp := func(z, y, x int) float64 { return float64(3*z + y + x) }
	padded := withGaussian(photo, 10)
	clear(padded.Data[:len(padded.Data)*3/4])
	hot := withGaussian(photo, 10)
	for i := 0; i < len(hot.Data); i += 211 {
		hot.Data[i] = 5000
	}
	sky := withGaussian(painted(photo.Shape, func(_, _, _ int) float64 { return 0 }), 2)
	sky.Data[1000] = 1e12
	for _, c := range []struct {
		name             string
		image            volume.Image
		sigma, tolerance float64
	}{
		{"photograph", withGaussian(photo, 10), 10, 0.03},
		{"on a large offset", withGaussian(mapped(photo, func(v float64) float64 { return v + 3e4 }), 10), 10, 0.03},
		{"rounded", asBytes(withGaussian(painted(photo.Shape, func(_, y, _ int) float64 { return 9 + float64(y)/7 }), 0.8)),
			math.Hypot(0.8, 1/math.Sqrt(12)), 0.03},
		{"clipped", asBytes(withGaussian(scaled(photo, 0.2), 25)), 25, 0.05},
		{"mostly texture", withGaussian(painted(photo.Shape, func(_, y, _ int) float64 {
			return float64(min(y/24, 1)) * 40 * (random.Float64() - 0.5)
		}), 3), 3, 0.06},
		{"mostly black, and clipped", asBytes(withGaussian(painted(photo.Shape, func(_, _, x int) float64 {
			return float64(x / 170 * x)
		}), 25)), 25, 0.03},
		{"stripes", withGaussian(painted(photo.Shape, func(_, _, x int) float64 { return float64(x / 5 % 2 * 50) }), 4), 4, 0.03},
		{"grating", withGaussian(painted(photo.Shape, func(_, y, x int) float64 {
			return 30 * math.Sin(float64(x)+0.7*float64(y))
		}), 4), 4, 0.03},
		{"chessboard", withGaussian(painted(photo.Shape, func(_, y, x int) float64 { return float64((x/11 + y/11) % 2 * 90) }), 4), 4, 0.05},
		{"mostly padding", padded, 10, 0.04},
		{"hot pixels", hot, 10, 0.04},
		{"sky beside a very bright star", sky, 2, 0.04},
		{"mostly missing", withHoles(withGaussian(photo, 10), 0.7), 10, 0.08},
		{"volume", withGaussian(painted(volume.Shape{Components: 1, Depth: 30, Height: 20, Width: 20}, ramp), 2), 2, 0.03},
		{"one row", withGaussian(painted(flat(1, 3000), ramp), 20), 20, 0.06},
		{"one column", withGaussian(painted(flat(3000, 1), ramp), 20), 20, 0.06},
	} {
		n := measured(t, c.image)
		within(t, c.name+": sigma", n.Sigma, c.sigma, c.tolerance)
		if !n.Correlation.White() || n.Contradiction(false) != "" {
			t.Errorf("%s: the noise is taken for %v", c.name, n)
		}
	}
}

func TestSigmaOfCorrelatedNoise(t *testing.T) {
	n := measured(t, withCorrelated(photograph(t, 0, 0, 192), 8))
	within(t, "sigma", n.Sigma, 8, 0.08)
	if n.Correlation.White() {
		t.Error("the correlation was missed")
	}
	within(t, "the correlation along Y", n.Correlation.AlongY(), 4.0/6, 0.06)
	within(t, "the correlation along X", n.Correlation.AlongX(), 4.0/6, 0.06)
	if small := measured(t, withCorrelated(photograph(t, 0, 0, 56), 8)); small.Correlation.White() {
		t.Errorf("a small image has %v", small)
	}
	if grass := measured(t, withGaussian(photograph(t, 380, 320, 128), 2)); grass.Correlation.X[0] > 0.1 {
		t.Errorf("grass is taken for noise: %v", grass)
	}
}

func TestUnevenNoiseIsAveraged(t *testing.T) {
	random := seeded()
	n := measured(t, painted(flat(192, 192), func(_, y, _ int) float64 { return float64(3+y/96*3) * random.NormFloat64() }))
	within(t, "the average sigma", n.Sigma, math.Sqrt((9+36)/2.0), 0.04)
}

func TestNoiseSmoothedAlongOneAxis(t *testing.T) {
	white := withGaussian(volume.New(flat(256, 257)), 5)
	n := measured(t, painted(flat(256, 256), func(_, y, x int) float64 { return white.Data[257*y+x] + 0.2*white.Data[257*y+x+1] }))
	within(t, "sigma", n.Sigma, 5*math.Sqrt(1.04), 0.03)
	within(t, "the correlation along X", n.Correlation.AlongX(), 0.2/1.04, 0.15)
	within(t, "the correlation along Y", n.Correlation.AlongY(), 0, 0)
}

func TestBandedNoise(t *testing.T) {
	rows := withGaussian(volume.New(flat(1, 256)), 2).Data
	even := withGaussian(photograph(t, 0, 0, 256), 5)
	n := measured(t, painted(even.Shape, func(_, y, x int) float64 { return even.Data[256*y+x] + rows[y] }))
	within(t, "the rows' share of the variance", n.Correlation.Rows, 4.0/29, 0.4)
	within(t, "the columns' share", n.Correlation.Columns, 0, 0)
}

func TestWholePhotonsHaveAnExactGain(t *testing.T) {
	photo := photograph(t, 0, 0, 256)
	stars := painted(photo.Shape, func(_, y, x int) float64 {
		return float64(5+y/32*x/32) * math.Exp(-(math.Pow(float64(y%32-15), 2)+math.Pow(float64(x%32-13), 2))/5)
	})
	for name, truth := range map[string]volume.Image{
		"scattered": scaled(photo, 0.001), "faint": scaled(photo, 0.02), "bright": scaled(photo, 0.3), "stars on black": stars,
	} {
		for _, gain := range []float64{1, 16} {
			if n := measured(t, scaled(withPoisson(truth), gain)); !n.Counts() || n.Gain != gain || n.Offset != 0 || n.Read != 0 {
				t.Errorf("%s counts times %v have %v", name, gain, n)
			}
		}
	}
}

func TestReadNoiseOnCounts(t *testing.T) {
	n := measured(t, withGaussian(withPoisson(scaled(photograph(t, 0, 0, 384), 0.05)), 2))
	within(t, "gain", n.Gain, 1, 0.06)
	within(t, "read noise", n.Read, 2, 0.1)
	within(t, "the variance of 10 counts", n.Variance(10), 14, 0.04)
}

func TestGainAndOffset(t *testing.T) {
	const gain, offset, read = 2.5, 100, 3
	counts := withPoisson(photograph(t, 0, 0, 384))
	n := measured(t, withGaussian(mapped(counts, func(v float64) float64 { return gain*v + offset }), read))
	c, note, err := n.Calibrate(noise.Known{})
	if err != nil || note != "" || c.Gain != n.Gain || c.Offset != n.Offset {
		t.Fatalf("got %v with note %q and error %v, from %v", c, note, err, n)
	}
	within(t, "gain", c.Gain, gain, 0.04)
	within(t, "offset", c.Offset, offset-read*read/gain, 0.08)

	// An even field says nothing of the offset.
	n = measured(t, withGaussian(scaled(withPoisson(painted(flat(128, 128), func(_, _, _ int) float64 { return 400 })), gain), 1))
	if c, note, err = n.Calibrate(noise.Known{}); err != nil || c.Offset != 0 || !strings.Contains(note, "taken as 0") {
		t.Errorf("an even field has %v, note %q and error %v", c, note, err)
	}
	within(t, "gain of an even field", c.Gain, gain, 0.04)
	c, _, _ = n.Calibrate(noise.Known{Offset: new(500.0)})
	within(t, "gain above a given offset", c.Gain, 2*gain, 0.04)
	if _, _, err = n.Calibrate(noise.Known{Offset: new(5000.0)}); !errors.Is(err, noise.ErrNoGain) {
		t.Errorf("an offset above the image gives %v", err)
	}
}

func TestAnyKnownPartCompletesACalibration(t *testing.T) {
	const gain, offset, read = 2.5, 100.0, 4.0
	counts := withGaussian(withPoisson(scaled(photograph(t, 0, 0, 384), 0.2)), read)
	n := measured(t, mapped(counts, func(v float64) float64 { return gain*v + offset }))
	for name, known := range map[string]noise.Known{
		"offset": {Offset: new(offset)}, "read noise": {Read: new(read)}, "both": {Offset: new(offset), Read: new(read)},
		"gain and offset": {Gain: gain, Offset: new(offset)}, "gain and read noise": {Gain: gain, Read: new(read)},
	} {
		c, _, err := n.Calibrate(known)
		if err != nil {
			t.Fatal(err)
		}
		within(t, "gain from the "+name, c.Gain, gain, 0.06)
		within(t, "offset from the "+name, c.Offset, offset, 0.06)
		within(t, "read noise from the "+name, c.Read, read, 0.08)
	}
}

func TestContradictions(t *testing.T) {
	photo := photograph(t, 0, 0, 256)
	for _, c := range []struct {
		name    string
		image   volume.Image
		poisson bool
		want    string
	}{
		{"counts as Poisson", withPoisson(photo), true, ""},
		{"faint counts as Poisson", withPoisson(scaled(photo, 0.01)), true, ""},
		{"scattered counts as Poisson", withPoisson(scaled(photo, 0.001)), true, ""},
		{"counts as Gaussian", withPoisson(photo), false, "grows with the level"},
		{"amplified counts", scaled(withPoisson(photo), 4), true, "times the variance of photon counts"},
		{"Gaussian as Poisson", asBytes(withGaussian(photo, 6)), true, "at every level"},
	} {
		n := measured(t, c.image)
		if got := n.Contradiction(c.poisson); !strings.Contains(got, c.want) || c.want == "" && got != "" || n.Sigma == 0 {
			t.Errorf("%s: got %q for %v, want %q", c.name, got, n, c.want)
		}
	}
}

func BenchmarkMeasureNoise(b *testing.B) {
	image := withGaussian(photograph(b, 0, 0, 512), 10)
	for b.Loop() {
		measured(b, image)
	}
}

func TestTextureWithHolesIsNotTakenForCounts(t *testing.T) {
	photo := photograph(t, 100, 150, 256)
	sharp := painted(flat(128, 128), func(_, y, x int) float64 { return photo.Data[2*y*256+2*x] })
	whole := measured(t, sharp).Sigma
	for _, share := range []float64{0.06, 0.08, 0.1, 0.12, 0.15, 0.2, 0.3} {
		if got := measured(t, withHoles(sharp, share)); got.Sigma > 1.5*whole {
			t.Errorf("with %g of holes: got %v, and %.3g with none", share, got, whole)
		}
	}
}
