package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// viewed is an imaging problem, which knows what part of its domain is the result.
type viewed struct {
	*composite
	view volume.Box
}

// ViewChange implements step.Viewer.
func (v viewed) ViewChange() (float64, error) {
	var x, move compute.Moments
	v.MomentsIn(v.x.image, v.view, &x)
	v.MomentsIn(v.move.image, v.view, &move)
	err := v.Wait()
	spread := x.SumSq - x.Sum*x.Sum/float64(v.view.Pixels()*v.x.image.Shape().Components)
	return math.Sqrt(move.SumSq / spread), err
}
