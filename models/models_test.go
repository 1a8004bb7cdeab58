package models_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/cpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/solver"
)

func row(values ...float64) models.Image {
	return models.Image{Height: 1, Width: len(values), Data: values}
}

func solve(t *testing.T, device *models.Device, p models.Problem) []float64 {
	t.Helper()
	model, err := models.New(device, p, solver.Settings{Tol: new(1e-7)})
	if err != nil {
		t.Fatal(err)
	}
	defer model.Close()
	x, _, err := model.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return x.Data
}

// Two samples that stay apart each feel a force of lambda, against which their own terms have closed forms.
func TestWeightsAndSensitivitiesHaveTheirClosedForms(t *testing.T) {
	const lambda, b = 0.25, 3.0
	z, w, s, force := []float64{20, 90}, []float64{2, 5}, []float64{0.8, 1.5}, []float64{lambda, -lambda}
	kl := func(i int) float64 { return (z[i]/(1-force[i]/(w[i]*s[i])) - b) / s[i] }
	rig.EachBackend(t, func(t *testing.T, backend compute.Backend) {
		for term, minimiser := range map[models.DataTerm]func(i int) float64{
			models.Squares{}:               func(i int) float64 { return (z[i] + force[i]/(w[i]*s[i])) / s[i] },
			models.WLS{Background: b}:      func(i int) float64 { return (z[i] - b + z[i]*force[i]/(w[i]*s[i]) + b*force[i]/(w[i]*s[i])) / s[i] },
			models.KL{Background: b}:       kl,
			models.SmoothKL{Background: b}: kl,
		} {
			o := models.Observation{Image: row(z...), Weight: w, Sensitivity: s}
			got := solve(t, compute.NewHandle(backend), models.Problem{DataTerm: term, Observation: o, Prior: models.TV{}, Lambda: lambda})
			if want := []float64{minimiser(0), minimiser(1)}; !floats.EqualApprox(got, want, 1e-3) {
				t.Errorf("%T: got %v, want %v", term, got, want)
			}
		}
	})
}

func TestAWeightOfZeroMasksASample(t *testing.T) {
	data := row(4, 1e6, 4)
	got := solve(t, cpu.Open(), models.Problem{
		Observation: models.Observation{Image: data, Weight: []float64{1, 0, 1}}, Prior: models.TV{}, Lambda: 1,
	})
	if !floats.EqualApprox(got, []float64{4, 4, 4}, 1e-6) || data.Data[1] != 1e6 {
		t.Errorf("got %v, and the data is now %v", got, data.Data)
	}
}

func TestBadProblemsAreRefusedByCause(t *testing.T) {
	o := models.Observation{Image: row(1, 2)}
	for cause, p := range map[string]models.Problem{
		"the image is empty":       {},
		"nothing to weight":        {Observation: o, Lambda: 1},
		"the weight has 1":         {Observation: models.Observation{Image: o.Image, Weight: []float64{1}}},
		"cannot be negative":       {Observation: models.Observation{Image: o.Image, Weight: []float64{1, -1}}},
		"applies to counts":        {Observation: models.Observation{Image: o.Image, Background: []float64{1, 1}}},
		"sum to one":               {Observation: o, Operator: models.Operator{PSF: row(1, 1)}},
		"the PSF has 1 samples":    {Observation: o, Operator: models.Operator{PSF: models.Image{Data: []float64{1}}}},
		"is not Extend":            {Observation: o, Operator: models.Operator{Boundary: 7}},
		"the bin must be":          {Observation: o, Operator: models.Operator{Bin: -2}},
		"is not haar or db4":       {Observation: o, Prior: models.Wavelet{Levels: 1}, Lambda: 1},
		"background must be finit": {Observation: o, DataTerm: models.KL{Background: -1}},
	} {
		if _, err := models.New(cpu.Open(), p, solver.Settings{}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error with %q, have %v", cause, err)
		}
	}
	if _, err := models.New(nil, models.Problem{Observation: o}, solver.Settings{}); err == nil {
		t.Error("a nil device was accepted")
	}
	if _, _, err := new(models.Model).Solve(t.Context()); err == nil {
		t.Error("a closed model was solved")
	}
}

func TestTheHessianShrinksASpikeByItsThreeSecondDifferences(t *testing.T) {
	ramp := []float64{1, 3, 5, 7, 9, 11, 13, 15, 17}
	spiked := slices.Clone(ramp)
	spiked[4] += 50
	p := models.Problem{Observation: models.Observation{Image: row(spiked...)}, Prior: models.Hessian{Delta: 0.01}, Lambda: 1}
	if got := solve(t, cpu.Open(), p); math.Abs(got[4]-(spiked[4]-4)) > 1e-2 {
		t.Errorf("the spike is %v, and its three second differences should each pull it down: by 1, 2 and 1", got[4])
	}
}

func TestADeviceServesAgainAfterItFailedToApplyAnOperator(t *testing.T) {
	device, blur := cpu.Open(), models.Operator{PSF: row(0.25, 0.5, 0.25), Boundary: models.Periodic}
	compute.BackendOf(device).Fail(compute.ErrOutOfMemory)
	if _, err := blur.Apply(device, row(0, 4, 0, 0)); !errors.Is(err, compute.ErrOutOfMemory) {
		t.Fatalf("the failure is reported as %v", err)
	}
	if got, err := blur.Apply(device, row(0, 4, 0, 0)); err != nil || !floats.EqualApprox(got.Data, []float64{1, 2, 1, 0}, 1e-12) {
		t.Errorf("got %v and %v", got.Data, err)
	}
}
