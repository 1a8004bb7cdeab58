package models_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/solver"
)

// Two stars, three pixels apart, are merged by a blur. An l1 prior on their counts separates them.
func Example() {
	device := cpu.Open() // or gpu.Open(gpu.Options{})
	defer device.Close()

	sky := models.Image{Height: 1, Width: 16, Data: make([]float64, 16)}
	sky.Data[6], sky.Data[9] = 900, 600
	blur := models.Operator{
		PSF:      models.Image{Height: 1, Width: 7, Data: []float64{0.05, 0.12, 0.2, 0.26, 0.2, 0.12, 0.05}},
		Boundary: models.Periodic,
	}
	counts, err := blur.Apply(device, sky)
	if err != nil {
		log.Panic(err)
	}
	const background = 2
	for i := range counts.Data {
		counts.Data[i] += background
	}

	model, err := models.New(device, models.Problem{
		Operator:    blur,
		DataTerm:    models.KL{Background: background},
		Observation: models.Observation{Image: counts},
		Prior:       models.L1{},
		Lambda:      1e-4,
	}, solver.Settings{Method: solver.SAGE, Tol: new(1e-9)})
	if err != nil {
		log.Panic(err)
	}
	defer model.Close()
	x, result, err := model.Solve(context.Background())
	if err != nil {
		log.Panic(err)
	}
	fmt.Printf("seen  %.0f\nfound %.0f\n%s\n", counts.Data[5:11], x.Data[5:11], result.Status)
	// Output:
	// seen  [182 266 254 230 203 122]
	// found [0 900 0 0 600 0]
	// converged
}
