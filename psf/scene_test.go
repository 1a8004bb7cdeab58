package psf

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// profile is a spot's brightness at an offset from its centre.
type profile func(z, y, x float64) float64

func bell(sigma [3]float64) profile {
	return func(z, y, x float64) float64 {
		return math.Exp(-(z*z/(sigma[0]*sigma[0]) + y*y/(sigma[1]*sigma[1]) + x*x/(sigma[2]*sigma[2])) / 2)
	}
}

// scene is the light that falls on a camera.
type scene struct {
	volume.Image
	random *rand.Rand
}

func newScene(seed uint64, extent ...int) scene {
	return scene{volume.NewAt(volume.Box{Max: [3]int(extent)}, 1), rand.New(rand.NewPCG(seed, 0))}
}

// add puts a spot at a place, out to 24 samples from it.
func (s scene) add(f profile, peak, z, y, x float64) {
	for p := range volume.Around([3]int{int(z), int(y), int(x)}, [3]int{49, 49, 49}, s.Shape.Extent()).Points() {
		s.Data[s.Index(0, p)] += peak * f(float64(p[0])-z, float64(p[1])-y, float64(p[2])-x)
	}
}

// shoot counts the photons, adds an offset of 100 and read noise of 2, and clips to 12 bits.
func (s scene) shoot(t *testing.T) *raster.Array {
	counts := make([]uint16, len(s.Data))
	for i, mean := range s.Data {
		photons := 0.0
		if mean > 1e-9 {
			photons = distuv.Poisson{Lambda: mean, Src: s.random}.Rand()
		}
		counts[i] = uint16(min(math.Round(photons+100+2*s.random.NormFloat64()), 4095))
	}
	extent := s.Shape.Extent()
	info := raster.Info{Shape: extent[:], Axes: "ZYX", Spacing: [3]float64{0.2, 0.1, 0.1}, Unit: "µm"}
	if extent[0] == 1 {
		info.Shape, info.Axes, info.Spacing[0] = extent[1:], "YX", 0
	}
	a, err := raster.FromSamples(info, counts)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// misplaced is the share of a PSF's light that lies elsewhere than a profile has it, out to 24 samples.
func misplaced(p *PSF, f profile) float64 {
	depth := min(p.Extent[0]*49-48, 49)
	want := &PSF{Extent: [3]int{depth, 49, 49}, Data: make([]float64, depth*49*49)}
	want.each(func(i int, at [3]int) { want.Data[i] = f(float64(at[0]), float64(at[1]), float64(at[2])) })
	floats.Scale(1/floats.Sum(want.Data), want.Data)
	shared := 0.0
	for i, v := range p.image().Crop(want.image().Box()).Data {
		shared += min(v, want.Data[i])
	}
	return 1 - shared
}

func says(t *testing.T, lines []string, want string) {
	t.Helper()
	if !slices.ContainsFunc(lines, func(line string) bool { return strings.Contains(line, want) }) {
		t.Errorf("%q does not say %q", lines, want)
	}
}

func saved(t *testing.T, name string, a *raster.Array) string {
	t.Helper()
	path := t.TempDir() + "/" + name
	if err := raster.Write(path, a, raster.WriteOptions{}); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, o Options, specs ...string) []*PSF {
	t.Helper()
	all, err := LoadChannels(t.Context(), specs, o)
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range all {
		near(t, "sum", floats.Sum(p.Data), 1, 1e-12)
	}
	return all
}
