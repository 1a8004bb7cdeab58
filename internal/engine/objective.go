package engine

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/volume"
)

// Misfit sums the data term over a folded observation, given Ax. It works on the host.
func (s Spec) Misfit(o Observation, fitted Image) float64 {
	var sums compute.DataSums
	h := host.New()
	data := compute.Data{
		Fidelity: s.Fidelity, Observed: h.View(o.Data), Weight: h.View(o.Weight), Background: s.Background, BackgroundImage: h.View(o.Background),
	}
	h.DataStep(nil, data, compute.Point{X: h.View(fitted)}, nil, &sums)
	return sums.Value
}

// Regularisation sums the weighted prior and the ridge over a box within x. It works on the host.
func (s Spec) Regularisation(x Image, over volume.Box) float64 {
	if s.Floor != 0 && !s.Penalty().Traits().ShiftInvariant {
		x = x.Crop(x.Box())
		floats.AddConst(-s.Floor, x.Data)
	}
	total := s.Lambda * s.Penalty().Value(x, over)
	if s.Ridge > 0 {
		for row := range x.Rows(over) {
			total += s.Ridge * floats.Dot(row, row) / 2
		}
	}
	return total
}
