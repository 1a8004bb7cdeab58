// Command tvpass times the TV dual's passes and a triad kernel on the default OpenCL device, and
// prints the seconds that one of each takes, as JSON.
package main

import (
	"encoding/json"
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
)

// passes makes a timing long beside a launch, and leaves the three fields in their first roles.
const passes = 24

func main() {
	side := flag.Int("side", 4096, "the image's height and width")
	repeats := flag.Int("repeats", 3, "take the best of so many timings")
	flag.Parse()
	seconds, err := measure(*side, *repeats)
	if err == nil {
		err = json.NewEncoder(os.Stdout).Encode(seconds)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func measure(side, repeats int) (map[string]float64, error) {
	b, err := driver.Open(driver.Options{})
	if err != nil {
		return nil, err
	}
	jobs, seconds := workloads(b, side), map[string]float64{}
	for round := range repeats + 1 {
		for name, job := range jobs {
			start := time.Now()
			job()
			if err := b.Wait(); err != nil {
				return nil, err
			}
			seconds[name] = min(seconds[name], time.Since(start).Seconds()/passes)
			if round == 0 { // It built the kernels.
				seconds[name] = math.Inf(1)
			}
		}
	}
	return seconds, b.Close()
}

func workloads(b driver.Backend, side int) map[string]func() {
	shape := compute.Shape{Components: 1, Depth: 1, Height: side, Width: side}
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

	return map[string]func(){
		"triad": func() {
			for range passes {
				b.Triad(sum, image, other, 0.5)
			}
		},
		"step": func() { b.TVSteps(prox, state, slices.Repeat([]compute.DualStep{step}, passes)) },
		"trial": func() {
			for n := range passes {
				b.TVTrial(prox, state.Rotated(n), step, new(compute.DualSums))
				_ = b.Wait() // A failure sticks until the caller's Wait.
			}
		},
	}
}
