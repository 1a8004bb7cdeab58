package estimate

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/compute/blur"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// norm measures an error of the prediction Ax by the error of x that it implies. The plain error of the
// prediction hides the fine detail that the blur damps, and so favours too large a lambda. The norm
// undoes the blur as far as that is stable (Xue, Luisier and Blu, 2013).
type norm struct {
	shape volume.Shape
	// grid is the extent of the transforms, and filter the regularised inverse of the blur. Without a blur it is nil.
	grid   [3]int
	filter []float64
	// lost is the share of the frequencies that the filter cannot recover.
	lost float64
}

func newNorm(shape volume.Shape, spec engine.Spec) norm {
	n := norm{shape: shape}
	if !spec.Blurred() {
		return n
	}
	for axis, size := range shape.Extent() {
		n.grid[axis] = blur.FriendlyLength(size)
	}
	power := transferPower(spec.PSF, spec.Factor, n.grid)
	ridge, count := scoring.lostPower*stat.Mean(power, nil), float64(len(power))
	for _, p := range power {
		n.filter = append(n.filter, math.Sqrt(p/count)*(1+ridge)/(p+ridge))
		n.lost += ridge / (p + ridge) / count
	}
	return n
}

// coordinates returns a vector whose Euclidean norm is this norm of the values. It may be the values themselves.
func (n norm) coordinates(values []float64) []float64 {
	if n.filter == nil {
		return values
	}
	image, filtered := volume.Image{Shape: n.shape, Data: values}, make([]float64, 0, 2*n.shape.Components*len(n.filter))
	for component := range n.shape.Components {
		for i, c := range image.Layers(component, 1).Within(volume.Box{Max: n.grid}).Transform() {
			filtered = append(filtered, n.filter[i]*real(c), n.filter[i]*imag(c))
		}
	}
	return filtered
}
