// Command timer times what gpufista itself does not offer alone, on the default OpenCL device, and prints JSON.
//
//	timer [-repeats N] [-side N] tv               one triad, one step of the TV dual and one trial
//	timer [-repeats N] blur SCENE PSF RESULT      a valid blur and its adjoint, whose result it writes
//	timer read IMAGE                              reading a 16-bit image whole, and the sum of its samples
package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	_ "github.com/gpufista/gpufista/gpu" // It implements package driver.
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

var (
	side    = flag.Int("side", 4096, "the height and width of the image for tv")
	repeats = flag.Int("repeats", 3, "take the best of so many timings")
)

func main() {
	flag.Parse()
	err := errors.New("name a job and its files: tv, blur SCENE PSF RESULT, or read IMAGE")
	switch job, files := flag.Arg(0), flag.NArg()-1; {
	case job == "tv" && files == 0:
		err = driver.Use(driver.Options{}, timeTV)
	case job == "blur" && files == 3:
		err = driver.Use(driver.Options{}, func(b driver.Backend) error { return timeBlur(b, flag.Arg(1), flag.Arg(2), flag.Arg(3)) })
	case job == "read" && files == 1:
		err = timeRead(flag.Arg(1))
	}
	if err != nil {
		log.Fatal(err)
	}
}

func report(figures map[string]any) error { return json.NewEncoder(os.Stdout).Encode(figures) }

func timeTV(b driver.Backend) error {
	// So many passes make a timing long beside a launch, and leave the three fields in their first roles.
	const passes = 24
	shape := compute.Shape{Components: 1, Depth: 1, Height: *side, Width: *side}
	noise := make([]float64, shape.Len())
	for i := range noise {
		noise[i] = rand.Float64()
	}
	image, other, sum := b.NewBuffer(shape), b.NewBuffer(shape), b.NewBuffer(shape)
	b.Upload(image, noise)
	b.Upload(other, noise)
	prox := compute.TVProx{
		Quadratic: compute.Quadratic{Target: image, Step: 1, Lower: math.Inf(-1)},
		TV:        compute.TV{Lambda: 0.1, Weights: [3]float64{1, 1, 1}},
	}
	field := func() compute.Buffer { return b.NewBuffer(shape.Field()) }
	state := compute.DualState{Previous: field(), Current: field(), Next: field(), Average: b.NewBuffer(shape), Image: b.NewBuffer(shape)}
	step := compute.DualStep{Tau: 1 / prox.Lipschitz(shape), Beta: 0.9, Averaging: 0.1}

	triads := func() {
		for range passes {
			b.Triad(sum, image, other, 0.5)
		}
	}
	steps := func() { b.TVSteps(prox, state, slices.Repeat([]compute.DualStep{step}, passes)) }
	trials := func() {
		for n := range passes {
			b.TVTrial(prox, state.Rotated(n), step, new(compute.DualSums))
			_ = b.Wait() // A failure sticks until the caller's Wait.
		}
	}
	seconds, err := selftest.Fastest(b, *repeats, triads, steps, trials)
	if err != nil {
		return err
	}
	return report(map[string]any{"triad": seconds[0] / passes, "step": seconds[1] / passes, "trial": seconds[2] / passes})
}

func timeBlur(b driver.Backend, scenePath, psfPath, resultPath string) error {
	scene, errScene := raster.Read(scenePath)
	psf, errPSF := raster.Read(psfPath)
	if err := errors.Join(errScene, errPSF); err != nil {
		return err
	}
	if len(scene.Shape) != 3 || len(psf.Shape) != 3 {
		return errors.New("the scene and the PSF must be volumes")
	}
	image := volume.Scalar([3]int(scene.Shape), raster.Samples[float64](scene))
	model := compute.ForwardModel{Domain: image.Shape, PSF: raster.Samples[float64](psf), PSFExtent: [3]int(psf.Shape)}
	op := b.NewForwardModel(new(compute.Arena), model)
	x, blurred, back := b.NewBuffer(model.Domain), b.NewBuffer(model.Range()), b.NewBuffer(model.Domain)
	b.Upload(x, image.Data)
	seconds, err := selftest.Fastest(b, *repeats, func() {
		op.Apply(blurred, x)
		op.Adjoint(back, blurred)
	})
	if err := cmp.Or(err, b.Download(image.Data, back)); err != nil {
		return err
	}
	result, err := raster.FromSamples(scene.Info, image.Data)
	if err != nil {
		return err
	}
	return errors.Join(raster.Write(resultPath, result, raster.WriteOptions{}), report(map[string]any{"seconds": seconds[0]}))
}

func timeRead(path string) error {
	start := time.Now()
	image, err := raster.Read(path)
	seconds := time.Since(start).Seconds()
	if err != nil {
		return err
	}
	var sum uint64
	for _, v := range raster.Samples[uint16](image) {
		sum += uint64(v)
	}
	return report(map[string]any{"seconds": seconds, "sum": sum})
}
