package models_test

import (
	"math"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/solver"
)

func TestBadModelsAreRefusedByCause(t *testing.T) {
	data := volume.Image{Shape: flat(2, 2), Data: []float64{0, 1, 2, 3}}
	negative := mapped(data, func(v float64) float64 { return v - 1 })
	for cause, bad := range map[string]struct {
		data volume.Image
		spec models.Spec
	}{
		"lambda must be":        {data, models.Spec{Lambda: -1}},
		"ridge must be":         {data, models.Spec{Ridge: math.NaN()}},
		"an axis weight":        {data, models.Spec{AxisWeights: [3]float64{math.Inf(1), 1, 1}}},
		"is not haar or db4":    {data, models.Spec{Prior: models.Wavelet, WaveletFamily: "db2", Levels: 1}},
		"levels must be":        {data, models.Spec{Prior: models.Wavelet, WaveletFamily: "haar"}},
		"the background has 1":  {data, models.Spec{Fidelity: compute.KL, BackgroundImage: []float64{1}}},
		"kl-smooth data term":   {data, models.Spec{Fidelity: compute.SmoothKL}},
		"wls data term":         {data, models.Spec{Fidelity: compute.WLS}},
		"cannot be negative":    {negative, models.Spec{Fidelity: compute.KL}},
		"the image is empty":    {volume.Image{}, models.Spec{}},
		"4 samples for a shape": {volume.Image{Shape: flat(3, 3), Data: data.Data}, models.Spec{}},
		"must have one channel": {data, models.Spec{PSF: volume.Image{Shape: flat(3, 3), Data: data.Data}}},
	} {
		b := cpu.New()
		if _, err := models.New(b, bad.data, bad.spec, solver.Settings{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error with %q, have %v", cause, err)
		}
		if b.Stats().LiveBuffers != 0 {
			t.Errorf("%s: buffers were left", cause)
		}
	}
}
