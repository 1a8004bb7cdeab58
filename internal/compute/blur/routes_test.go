package blur_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// BenchmarkBlurRoutes times a blur and its adjoint by each route, around the sizes at which the
// cheapest changes. The backends' rates are fitted to it.
func BenchmarkBlurRoutes(b *testing.B) {
	b.Run("cpu", func(b *testing.B) { benchmarkRoutes(b, host.New()) })
	b.Run("opencl", func(b *testing.B) { benchmarkRoutes(b, rig.OpenCL(b)) })
}

func benchmarkRoutes(b *testing.B, backend compute.Backend) {
	image, volume := [3]int{1, 1024, 1024}, [3]int{48, 256, 256}
	for _, c := range []struct {
		name   string
		route  compute.BlurRoute
		extent [3]int
		sides  []int
	}{
		{"separable", compute.SeparableRoute, image, []int{3, 9, 31, 63}},
		{"separable", compute.SeparableRoute, volume, []int{3, 9, 31}},
		{"direct", compute.DirectRoute, image, []int{3, 5, 9}},
		{"direct", compute.DirectRoute, volume, []int{3, 5}},
		{"fft", compute.FFTRoute, [3]int{1, 256, 256}, []int{31}},
		{"fft", compute.FFTRoute, image, []int{9, 63}},
		{"fft", compute.FFTRoute, [3]int{1, 4096, 4096}, []int{31}},
		{"fft", compute.FFTRoute, volume, []int{5, 31}},
	} {
		for _, side := range c.sides {
			model := gaussianForwardModel(c.extent, side)
			model.Route = c.route
			b.Run(fmt.Sprintf("%s/%v/%d", c.name, model.Range(), side), func(b *testing.B) { benchmarkForwardModel(b, backend, model) })
		}
	}
}

// gaussianForwardModel sees an image of the given extent through a PSF with so many taps along each axis.
func gaussianForwardModel(extent [3]int, side int) compute.ForwardModel {
	c := compute.ForwardModel{PSF: []float64{1}, PSFExtent: [3]int{1, 1, 1}}
	for axis := range extent {
		if extent[axis] == 1 {
			continue
		}
		var longer []float64
		for _, value := range c.PSF {
			for tap := range side {
				longer = append(longer, value*math.Exp(-math.Pow(float64(4*(tap-side/2))/float64(side), 2)))
			}
		}
		c.PSF, c.PSFExtent[axis] = longer, side
		extent[axis] += side - 1
	}
	c.Domain = compute.Vector(1).WithExtent(extent)
	return c
}

func benchmarkForwardModel(b *testing.B, backend compute.Backend, c compute.ForwardModel) {
	var a compute.Arena
	defer a.Release()
	op := backend.NewForwardModel(&a, c)
	scene, back, picture := a.Buffer(backend, c.Domain), a.Buffer(backend, c.Domain), a.Buffer(backend, c.Range())
	data := make([]float64, c.Domain.Len())
	for i := range data {
		data[i] = float64(i % 251)
	}
	backend.Upload(scene, data)
	pair := func() {
		op.Apply(picture, scene)
		op.Adjoint(back, picture)
		if err := backend.Wait(); err != nil {
			b.Fatal(err)
		}
	}
	pair()
	best := time.Hour
	for b.Loop() {
		start := time.Now()
		pair()
		best = min(best, time.Since(start))
	}
	b.ReportMetric(float64(best)/float64(c.Domain.Len()+c.Range().Len()), "best-ns/sample")
}
