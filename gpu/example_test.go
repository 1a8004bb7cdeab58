package gpu_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/solver"
)

// Total variation lowers a plateau by twice lambda over its length, and raises what lies beside it.
func ExampleOpen() {
	device, err := gpu.Open(gpu.Options{})
	if err != nil {
		log.Printf("solving in Go: %v", err)
		device = cpu.Open()
	}
	plateau := models.Image{Height: 1, Width: 6, Data: []float64{0, 0, 10, 10, 0, 0}}
	problem := models.Problem{Observation: models.Observation{Image: plateau}, Prior: models.TV{}, Lambda: 2}
	model, err := models.New(device, problem, solver.Settings{Tol: new(2e-6)})
	if err != nil {
		log.Fatal(err)
	}
	x, _, err := model.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	model.Close()
	fmt.Printf("%.1f %v\n", x.Data, device.Close())
	// Output: [1.0 1.0 8.0 8.0 1.0 1.0] <nil>
}
