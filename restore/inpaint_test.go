package restore_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

func TestInpaintingReportsATrueGap(t *testing.T) {
	const side = 48
	random := rand.New(rand.NewPCG(1, 2))
	for name, isHole := range map[string]func(y, x int) bool{
		"scattered": func(int, int) bool { return random.IntN(2) == 0 },
		"a block":   func(y, x int) bool { return y/12 == 1 && x/12 == 2 },
	} {
		samples, holes := make([]float64, side*side), make([]uint8, side*side)
		for i := range samples {
			samples[i] = 100 + 50*math.Sin(float64(i%side)/5) + float64(i/side/18*40) + 12*random.NormFloat64()
			if isHole(i/side, i%side) {
				holes[i] = 1
			}
		}
		square := raster.Info{Shape: []int{side, side}}
		image, err := raster.FromSamples(square, samples)
		if err != nil {
			t.Fatal(err)
		}
		mask, err := raster.FromSamples(square, holes)
		if err != nil {
			t.Fatal(err)
		}
		inpaint := func(s solver.Settings) restore.Report {
			_, report, err := restore.Inpaint(t.Context(), image, mask, restore.Options{Lambda: []float64{5}, Solver: s})
			if err != nil {
				t.Fatal(err)
			}
			return report
		}
		got, exact := inpaint(solver.Settings{}), inpaint(solver.Settings{Tol: new(1e-6)})
		if wrong := got.Objective/exact.Objective - 1; got.Status != solver.Converged || !(wrong <= got.Gap && got.Gap < 0.01) {
			t.Errorf("%s: %s with an error of %.2g and a gap of %.2g", name, got.Status, wrong, got.Gap)
		}
	}
}
