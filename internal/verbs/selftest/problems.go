// Package selftest tells users whether their device computes correctly, and how fast: it solves built-in
// problems there, and compares them with the float64 reference or times them.
package selftest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Problem is a model with made-up data of any size.
type Problem struct {
	Name string
	// steps is how many iterations make a fair timing.
	steps int
	// build makes the model with about side*side samples, and returns their number.
	build func(b compute.Backend, side int, settings solver.Settings) (m *engine.Model, samples int, err error)
}

// Names lists the problems.
func Names() []string {
	names := make([]string, len(problems))
	for i, p := range problems {
		names[i] = p.Name
	}
	return names
}

// Named returns these problems, and all of them for no name.
func Named(names ...string) ([]Problem, error) {
	if len(names) == 0 {
		return slices.Clone(problems), nil
	}
	named := make([]Problem, len(names))
	for i, name := range names {
		at := slices.Index(Names(), name)
		if at < 0 {
			return nil, fmt.Errorf("unknown problem %q: choose from %s", name, strings.Join(Names(), ", "))
		}
		named[i] = problems[at]
	}
	return named, nil
}

// problems has one for each family of kernels.
var problems = []Problem{
	denoising,
	imaging("denoise-colour", 48, colour, engine.Spec{Lambda: 15, Prior: engine.TV{Huber: 2}}),
	denoisingVolume,
	imaging("denoise-poisson", 8, grey, engine.Spec{Lambda: 0.1, Fidelity: compute.KL, Background: 1}),
	deblurring,
	deblurringWide,
	imaging("deblur-volume", 8, stack, engine.Spec{
		Lambda: 0.02, Fidelity: compute.KL, Background: 1, PSF: comet(7, 11), Boundary: engine.Periodic,
	}),
	imaging("deblur-wavelets", 8, grey, engine.Spec{
		Lambda: 3, Ridge: 1e-3, Prior: engine.Wavelet{Family: "db4", Levels: 2}, PSF: comet(1, 3), Boundary: engine.Reflect,
	}),
	imaging("deblur-hessian", 8, grey, engine.Spec{Lambda: 3, Prior: engine.Hessian{Delta: 10}, PSF: gaussian(7), Boundary: engine.Reflect}),
	imaging("denoise-adaptive", 8, grey, engine.Spec{Lambda: 1, Prior: engine.Adaptive{Sigma: 12, Epsilon: 0.1}}),
	{"deblur-weighted", 8, deblurringWeighted},
	imaging("inpaint", 8, holed, engine.Spec{Lambda: 15}),
	imaging("upscale", 8, coarse, engine.Spec{Lambda: 3, Prior: engine.TV{Huber: 5}, Factor: 2}),
	regression("elastic-net", false),
	regression("logistic", true),
}

var (
	denoising       = imaging("denoise", 48, grey, engine.Spec{Lambda: 15})
	deblurring      = imaging("deblur", 8, grey, engine.Spec{Lambda: 3, PSF: gaussian(7), Boundary: engine.Reflect})
	denoisingVolume = imaging("denoise-volume", 48, stack, engine.Spec{Lambda: 10})
	deblurringWide  = imaging("deblur-fft", 8, grey, engine.Spec{Lambda: 3, PSF: comet(1, 25), Boundary: engine.Reflect})
)

func imaging(name string, steps int, data func(side int) volume.Image, spec engine.Spec) Problem {
	return Problem{name, steps, func(b compute.Backend, side int, settings solver.Settings) (*engine.Model, int, error) {
		observed, factor := data(side), max(spec.Factor, 1)
		m, err := engine.New(b, engine.Observation{Data: observed}, spec, settings)
		return m, factor * factor * observed.Shape.Len(), err
	}}
}

// deblurringWeighted has a flat field, a weight for each sample, and highlights that are clipped.
func deblurringWeighted(b compute.Backend, side int, settings solver.Settings) (*engine.Model, int, error) {
	const ceiling = 170
	o := engine.Observation{Data: grey(side)}
	o.Weight, o.Sensitivity = volume.New(o.Data.Shape), volume.New(o.Data.Shape)
	for i := range o.Data.Data {
		o.Weight.Data[i], o.Sensitivity.Data[i] = 1+0.5*math.Sin(float64(i)), 1-0.3*float64(i%side)/float64(side)
		if o.Data.Data[i] *= o.Sensitivity.Data[i]; o.Data.Data[i] > ceiling {
			o.Data.Data[i], o.Weight.Data[i] = ceiling, -o.Weight.Data[i]
		}
	}
	m, err := engine.New(b, o, engine.Spec{Lambda: 3, PSF: gaussian(7), Boundary: engine.Reflect}, settings)
	return m, o.Data.Shape.Len(), err
}

func grey(side int) volume.Image   { return scene(1, 1, side) }
func coarse(side int) volume.Image { return scene(1, 1, (side+1)/2) }
func colour(side int) volume.Image { return scene(3, 1, (side+1)/2) }

func stack(side int) volume.Image {
	across := max(side/8, int(math.Cbrt(float64(side*side))))
	return scene(1, max(2, side*side/(across*across)), across)
}

func holed(side int) volume.Image {
	image, random := grey(side), rand.New(rand.NewPCG(2, 0))
	for i := range image.Data {
		if random.IntN(3) == 0 {
			image.Data[i] = math.NaN()
		}
	}
	return image
}

// scene is a pattern of blobs with sharp edges on a slope, with values from about 20 to 200 and noise.
// Its features have one size in pixels, so that its size does not change how a solver fares.
func scene(channels, depth, side int) volume.Image {
	image := volume.New(volume.Shape{Components: channels, Depth: depth, Height: side, Width: side})
	wave := make([]float64, 2*side+channels*depth)
	for i := range wave {
		wave[i] = math.Sin(float64(i) / 4)
	}
	random := rand.New(rand.NewPCG(1, 0))
	for i := range image.Data {
		x, y, z := i%side, i/side%side, i/(side*side)
		level := 70 + 20*wave[(x+y)/3]
		if wave[x+z]*wave[y] > 0.25 {
			level += 90
		}
		image.Data[i] = level + 40*(random.Float64()-0.5)
	}
	return image
}

func gaussian(size int) volume.Image {
	return pointSpread(1, size, func(_, y, x float64) float64 { return math.Exp(-(x*x + y*y) / 2) })
}

// comet is lopsided and not separable, like a measured PSF.
func comet(depth, size int) volume.Image {
	return pointSpread(depth, size, func(z, y, x float64) float64 {
		spread := 1 + x*x + 2*y*y + x*y + z*z + 0.5*x
		return 1 / (spread * spread)
	})
}

func pointSpread(depth, size int, at func(z, y, x float64) float64) volume.Image {
	psf := volume.NewAt(volume.Centred([3]int{depth, size, size}), 1)
	for p := range psf.Box().Points() {
		psf.Data[psf.Index(0, p)] = at(float64(p[0]), float64(p[1]), float64(p[2]))
	}
	floats.Scale(1/floats.Sum(psf.Data), psf.Data)
	return psf.Placed([3]int{})
}

// regression has a square matrix, one column in eight of which makes the target.
func regression(name string, logistic bool) Problem {
	return Problem{name, 8, func(b compute.Backend, side int, settings solver.Settings) (*engine.Model, int, error) {
		r := engine.Regression{
			X: compute.Matrix{Rows: side, Columns: side, Data: make([]float64, side*side)},
			Y: make([]float64, side), Logistic: logistic, L1: 0.02, L2: 0.01,
		}
		random := rand.New(rand.NewPCG(3, 0))
		for i := range r.X.Data {
			r.X.Data[i] = random.NormFloat64() / math.Sqrt(float64(side))
			if i%side%8 == 0 {
				r.Y[i/side] += r.X.Data[i]
			}
		}
		for i := 0; logistic && i < side; i++ {
			r.Y[i] = math.Copysign(1, r.Y[i])
		}
		m, err := engine.NewRegression(b, r, settings)
		return m, side * side, err
	}}
}
