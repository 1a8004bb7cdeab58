package engine

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// A point in a corner keeps three quarters of its light along each axis, and none reaches another component.
func TestSoftenedSpreadsAPointAndKeepsItsLight(t *testing.T) {
	x := volume.New(compute.Shape{Components: 2, Depth: 3, Height: 4, Width: 5})
	x.Data[x.Index(0, [3]int{2, 3, 4})], x.Data[x.Index(1, [3]int{1, 1, 2})] = 64, 64
	shares := [2][3][]float64{{{0, 1, 3}, {0, 0, 1, 3}, {0, 0, 0, 1, 3}}, {{1, 2, 1}, {1, 2, 1, 0}, {0, 1, 2, 1, 0}}}
	soft := softened(x)
	for c, along := range shares {
		for p := range x.Box().Points() {
			if got, want := soft.Data[x.Index(c, p)], along[0][p[0]]*along[1][p[1]]*along[2][p[2]]; got != want {
				t.Errorf("component %d is %v at %v, want %v", c, got, p, want)
			}
		}
	}
	if floats.Max(x.Data) != 64 {
		t.Error("the input was changed")
	}
}
