package engine_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

func stackOf(depth, height, width int) compute.Shape {
	return compute.Shape{Components: 1, Depth: depth, Height: height, Width: width}
}

// doubleCone is like a widefield PSF: each plane holds the same light, which spreads with the defocus.
func doubleCone(depth, side int) volume.Image {
	psf := volume.New(stackOf(depth, side, side))
	for p := range psf.Box().Points() {
		variance := 1 + math.Pow(0.9*float64(p[0]-depth/2), 2)
		psf.Data[psf.Index(0, p)] = math.Exp(-math.Pow(math.Hypot(float64(p[1]-side/2), float64(p[2]-side/2)), 2)/(2*variance)) / variance
	}
	floats.Scale(1/floats.Sum(psf.Data), psf.Data)
	return psf
}

func finished(t *testing.T, m *engine.Model) (volume.Image, solver.Result) {
	t.Helper()
	defer m.Release()
	result := must(m.Solve(t.Context()))
	return must(m.Result()), result
}

// A scene at one level everywhere explains flat data exactly, and costs no prior.
func TestTheSceneBeyondANarrowMarginIsAtTheSurround(t *testing.T) {
	const level, background = 37.0, 4.0
	for name, spec := range map[string]engine.Spec{
		"squares": {}, "counts": {Fidelity: compute.KL}, "counts on a background": {Fidelity: compute.KL, Background: background},
	} {
		spec.PSF, spec.Margin, spec.Surround, spec.Lambda = doubleCone(7, 9), &[3]int{1, 0, 2}, level, 0.01
		data := volume.New(stackOf(3, 5, 6))
		floats.AddConst(level+spec.Background, data.Data)
		m := must(engine.New(host.New(), engine.Observation{Data: data}, spec, solver.Settings{MaxIter: 20}))
		if x, _ := m.Domain(); x.Shape != stackOf(5, 5, 10) {
			t.Errorf("%s: the domain is %v", name, x.Shape)
		}
		if fitted := must(m.Fitted()); math.Abs(floats.Max(fitted.Data)-level) > 1e-9 {
			t.Errorf("%s: the prediction reaches %v", name, floats.Max(fitted.Data))
		}
		x, result := finished(t, m)
		if low, high := floats.Min(x.Data), floats.Max(x.Data); level-low > 1e-6 || high-level > 1e-6 || result.Objective > 1e-9 {
			t.Errorf("%s: the result runs from %v to %v, with an objective of %v", name, low, high, result.Objective)
		}
	}
}

func TestAutoMargin(t *testing.T) {
	disk := volume.New(stackOf(1, 301, 301))
	floats.AddConst(1, disk.Data)
	for name, c := range map[string]struct {
		data compute.Shape
		psf  volume.Image
		want *[3]int
	}{
		"a widefield stack":        {stackOf(24, 96, 96), doubleCone(47, 91), &[3]int{7, 12, 12}},
		"a small PSF":              {stackOf(48, 256, 256), doubleCone(9, 15), nil},
		"a small problem":          {stackOf(8, 20, 20), doubleCone(17, 31), nil},
		"a PSF that is never hazy": {stackOf(1, 400, 400), disk, nil},
	} {
		if got := (engine.Spec{PSF: c.psf}).AutoMargin(c.data); (got == nil) != (c.want == nil) || got != nil && *got != *c.want {
			t.Errorf("%s: the margin is %v, want %v", name, got, c.want)
		}
	}
}

// The scene is at the floor everywhere, so no haze is left to find, whatever the surround was thought to be.
func TestAFloorIsTheLevelBeyondANarrowMargin(t *testing.T) {
	const floor = 37.0
	for _, prior := range []engine.Prior{engine.TV{}, engine.L1{}} {
		spec := engine.Spec{
			PSF: doubleCone(7, 9), Margin: &[3]int{1, 0, 2}, Surround: 5, NonNegative: true, Floor: floor, Prior: prior, Lambda: 0.01,
		}
		data := volume.New(stackOf(3, 8, 8))
		floats.AddConst(floor, data.Data)
		_, result := finished(t, must(engine.NewStarted(t.Context(), host.New(), engine.Observation{Data: data}, spec, solver.Settings{})))
		if result.Objective > 1e-9 {
			t.Errorf("%T: the objective is %v", prior, result.Objective)
		}
	}
}

func TestAFloorHoldsOnTheDualAsOnThePrimal(t *testing.T) {
	data := withNoise(drawn(flat(12, 20), func(_, x int) float64 { return float64(10 * x) }), 5)
	spec := engine.Spec{Lambda: 4, NonNegative: true, Floor: 60}
	x, dual := solved(t, host.New(), data, spec, toTolerance(1e-7))
	_, primal := solved(t, host.New(), data, spec, solver.Settings{Method: solver.SAGE, Tol: new(1e-7)})
	if least := floats.Min(x.Data); least != spec.Floor || math.Abs(dual.Objective/primal.Objective-1) > 1e-6 {
		t.Errorf("the least value is %v, and the objective %v for %v", least, dual.Objective, primal.Objective)
	}
}
