package cpu_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/solver"
)

// Total variation moves the two sides of a step towards each other, each by lambda over its length.
func ExampleOpen() {
	device := cpu.Open()
	defer device.Close()
	step := models.Image{Height: 1, Width: 4, Data: []float64{0, 0, 10, 10}}
	problem := models.Problem{Observation: models.Observation{Image: step}, Prior: models.TV{}, Lambda: 2}
	model, err := models.New(device, problem, solver.Settings{Tol: new(1e-9)})
	if err != nil {
		log.Panic(err)
	}
	defer model.Close()
	x, _, err := model.Solve(context.Background())
	if err != nil {
		log.Panic(err)
	}
	fmt.Printf("%.2f\n", x.Data)
	// Output: [1.00 1.00 9.00 9.00]
}
