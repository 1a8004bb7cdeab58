package engine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

func TestBadModelsAreRefusedByCause(t *testing.T) {
	data := volume.Image{Shape: flat(2, 2), Data: []float64{0, 1, 2, 3}}
	negative := mapped(data, func(v float64) float64 { return v - 1 })
	for cause, bad := range map[string]struct {
		data volume.Image
		spec engine.Spec
	}{
		"lambda must be":        {data, engine.Spec{Lambda: -1}},
		"ridge must be":         {data, engine.Spec{Ridge: math.NaN()}},
		"an axis weight":        {data, engine.Spec{Prior: engine.TV{AxisWeights: [3]float64{math.Inf(1), 1, 1}}}},
		"is not haar or db4":    {data, engine.Spec{Prior: engine.Wavelet{Family: "db2", Levels: 1}}},
		"levels must be":        {data, engine.Spec{Prior: engine.Wavelet{Family: "haar"}}},
		"the background has 1":  {data, engine.Spec{Fidelity: compute.KL}},
		"kl-smooth data term":   {data, engine.Spec{Fidelity: compute.SmoothKL}},
		"wls data term":         {data, engine.Spec{Fidelity: compute.WLS}},
		"cannot be negative":    {negative, engine.Spec{Fidelity: compute.KL}},
		"the image is empty":    {volume.Image{}, engine.Spec{}},
		"4 samples for a shape": {volume.Image{Shape: flat(3, 3), Data: data.Data}, engine.Spec{}},
		"must have one channel": {data, engine.Spec{PSF: volume.Image{Shape: flat(3, 3), Data: data.Data}}},
	} {
		b, o := host.New(), engine.Observation{Data: bad.data}
		if cause == "the background has 1" {
			o.Background = volume.New(flat(1, 1))
		}
		if _, err := engine.New(b, o, bad.spec, solver.Settings{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error with %q, have %v", cause, err)
		}
		if b.Stats().LiveBuffers != 0 {
			t.Errorf("%s: buffers were left", cause)
		}
	}
}
