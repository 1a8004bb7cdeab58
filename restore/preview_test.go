package restore

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

func TestTheResidualIsBlankAsFarAsTheBlurReaches(t *testing.T) {
	residual := volume.New(volume.Shape{Components: 1, Depth: 1, Height: 1, Width: 40})
	floats.AddConst(1, residual.Data)
	smear := volume.Image{Shape: residual.Shape.WithExtent([3]int{1, 1, 9}), Data: []float64{0, 1e-4, 0.2, 0.2, 0.2, 0.2, 0.2, 0, 0}}
	blankRim(residual, engine.Spec{PSF: smear})
	if want := slices.Concat([]float64{0, 0}, slices.Repeat([]float64{1}, 36), []float64{0, 0}); !slices.Equal(residual.Data, want) {
		t.Errorf("the residual is %v", residual.Data)
	}
}
