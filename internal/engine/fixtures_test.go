package engine_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

const casesFolder = "../../testdata/cases"

// imageCase is one of the problems with a known optimum.
type imageCase struct {
	Name      string
	Args      []string
	Objective float64
	data      volume.Image
	spec      engine.Spec
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func flat(height, width int) compute.Shape {
	return compute.Shape{Components: 1, Depth: 1, Height: height, Width: width}
}

func readImage(name string, colour bool) volume.Image {
	a := must(raster.Read(filepath.Join(casesFolder, name)))
	data, s := raster.Samples[float64](a), a.Shape
	switch {
	case len(s) == 2:
		return volume.Image{Shape: flat(s[0], s[1]), Data: data}
	case !colour:
		return volume.Image{Shape: compute.Shape{Components: 1, Depth: s[0], Height: s[1], Width: s[2]}, Data: data}
	}
	im := volume.New(compute.Shape{Components: s[2], Depth: 1, Height: s[0], Width: s[1]})
	for i, v := range data {
		im.Data[i%s[2]*im.Shape.Pixels()+i/s[2]] = v
	}
	return im
}

func imageCases() []imageCase {
	var all, images []imageCase
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join(casesFolder, "cases.json"))), &all); err != nil {
		panic(err)
	}
	for _, c := range all {
		if c.Args[0] != "fit" {
			c.parse()
			images = append(images, c)
		}
	}
	return images
}

func namedCase(name string) imageCase {
	for _, c := range imageCases() {
		if c.Name == name {
			return c
		}
	}
	panic("no case " + name)
}

func (c *imageCase) parse() {
	var tv engine.TV
	var wavelet engine.Wavelet
	flags, s, word := flag.NewFlagSet(c.Name, flag.PanicOnError), &c.spec, map[string]*string{}
	for name, value := range map[string]*float64{"lambda": &s.Lambda, "huber": &tv.Huber, "ridge": &s.Ridge, "background": &s.Background} {
		flags.Float64Var(value, name, 0, "")
	}
	for _, name := range []string{"tv", "axes", "spacing", "noise", "fidelity", "psf", "boundary", "prior", "mask"} {
		word[name] = flags.String(name, "", "")
	}
	flags.IntVar(&wavelet.Levels, "levels", 0, "")
	flags.IntVar(&s.Factor, "factor", 0, "")
	flags.StringVar(&wavelet.Family, "wavelet", "", "")
	_ = flags.Parse(c.Args[2:])

	c.data = readImage(c.Args[1], *word["axes"] == "YXS")
	tv.Anisotropic = *word["tv"] == "aniso"
	s.Boundary = map[string]engine.Boundary{"reflect": engine.Reflect, "periodic": engine.Periodic}[*word["boundary"]]
	if *word["noise"] == "poisson" {
		s.Fidelity = map[string]compute.Fidelity{"": compute.KL, "kl-smooth": compute.SmoothKL, "wls": compute.WLS}[*word["fidelity"]]
	}
	if *word["spacing"] != "" {
		var z, y, x float64
		must(fmt.Sscanf(*word["spacing"], "%g,%g,%g", &z, &y, &x))
		tv.AxisWeights = [3]float64{x / z, x / y, 1}
	}
	s.Prior = map[string]engine.Prior{"": tv, "tv": tv, "wavelet": wavelet, "l1": engine.L1{}}[*word["prior"]]
	if *word["psf"] != "" {
		s.PSF = normalisedPSF(readImage(*word["psf"], false))
	}
	if *word["mask"] != "" {
		for i, hole := range readImage(*word["mask"], false).Data {
			if hole != 0 {
				c.data.Data[i] = math.NaN()
			}
		}
	}
}

func normalisedPSF(psf volume.Image) volume.Image {
	sum := 0.0
	for _, v := range psf.Data {
		sum += v
	}
	return mapped(psf, func(v float64) float64 { return v / sum })
}

func gaussianPSF(sigma float64, size int) volume.Image {
	return normalisedPSF(drawn(flat(size, size), func(y, x int) float64 {
		return math.Exp(-(math.Pow(float64(y-size/2), 2) + math.Pow(float64(x-size/2), 2)) / (2 * sigma * sigma))
	}))
}

func drawn(s compute.Shape, value func(y, x int) float64) volume.Image {
	im := volume.New(s)
	for i := range im.Data {
		im.Data[i] = value(i/s.Width%s.Height, i%s.Width)
	}
	return im
}

func mapped(im volume.Image, f func(float64) float64) volume.Image {
	out := volume.New(im.Shape)
	for i, v := range im.Data {
		out.Data[i] = f(v)
	}
	return out
}

func withNoise(im volume.Image, sigma float64) volume.Image {
	random := rand.New(rand.NewPCG(1, 2))
	return mapped(im, func(v float64) float64 { return v + sigma*random.NormFloat64() })
}

func counted(im volume.Image, background float64) volume.Image {
	random := rand.NewPCG(3, 4)
	return mapped(im, func(v float64) float64 {
		if v+background < 1e-9 {
			return 0
		}
		return distuv.Poisson{Lambda: v + background, Src: random}.Rand()
	})
}

// solved runs a model to its end.
func solved(t testing.TB, b compute.Backend, data volume.Image, spec engine.Spec, s solver.Settings) (volume.Image, solver.Result) {
	t.Helper()
	return solvedFrom(t, b, engine.Observation{Data: data}, spec, s)
}

func solvedFrom(t testing.TB, b compute.Backend, o engine.Observation, spec engine.Spec, s solver.Settings) (volume.Image, solver.Result) {
	t.Helper()
	m, err := engine.New(b, o, spec, s)
	if err != nil {
		t.Fatal(err)
	}
	defer m.Release()
	result, err := m.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return must(m.Result()), result
}

// exactObjective is F in float64.
func exactObjective(data, x volume.Image, spec engine.Spec) float64 {
	return must(engine.Objective(host.New(), engine.Observation{Data: data}, x, spec))
}

func toTolerance(tol float64) solver.Settings { return solver.Settings{Tol: &tol} }
