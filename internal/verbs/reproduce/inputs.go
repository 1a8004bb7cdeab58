package reproduce

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf"
)

// seeded returns the same random numbers for every experiment.
func seeded() *rand.Rand { return rand.New(rand.NewPCG(2009, 2019)) }

// drawn returns a phantom of the given side, with its unit range stretched to a peak.
func drawn(draw func(n int) []float64, n int, peak float64) volume.Image {
	data := draw(n)
	floats.Scale(peak, data)
	return volume.Scalar([3]int{1, n, n}, data)
}

// camera returns the sample photograph, binned to the given side, with white at the peak.
func (l *lab) camera(n int, peak float64) volume.Image {
	photograph := sample.Camera()
	floats.Scale(peak/255, photograph.Data)
	return l.observe(photograph, engine.Spec{Factor: photograph.Shape.Width / n})
}

// observe blurs and bins in float64, so that the data is the same on every backend.
func (l *lab) observe(x volume.Image, spec engine.Spec) volume.Image {
	seen, err := engine.Observe(host.New(), x, spec)
	l.keep(err)
	return seen
}

func (l *lab) gaussianPSF(sigma float64, size int) volume.Image {
	p, err := psf.Make(fmt.Sprintf("gaussian:%v,%d", sigma, size), psf.Options{})
	if l.keep(err); err != nil {
		return volume.Image{}
	}
	return volume.Scalar(p.Extent, p.Data)
}

func withNoise(x volume.Image, noise degrade.Recipe) volume.Image {
	random := seeded()
	for i, v := range x.Data {
		x.Data[i] = noise.Noisy(v, random)
	}
	return x
}

func filled(n int, draw func() float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = draw()
	}
	return values
}
