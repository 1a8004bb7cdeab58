package tile

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// agree wants tiles of at most a share of the problem to give what the whole gives.
func (p problem) agree(t *testing.T, b compute.Backend, share float64) Result {
	t.Helper()
	reference := p
	reference.settings.Tol = new(max(*p.settings.Tol/10, 1e-6))
	x, whole := reference.whole(t, b)
	budget := p.fraction(b, share)
	s := p.stage(t, budget, b)
	tiled := s.finish(t)
	if s.Plan.Tiles() < 2 || tiled.Status != solver.Converged {
		t.Fatalf("%d tiles ended as %s, with seams of %.1e", s.Plan.Tiles(), tiled.Status, tiled.SeamError)
	}
	objective := tiled.Objective
	if p.spec.PSF.Data == nil || p.spec.Boundary != engine.Extend {
		objective = p.objective(t, s.result)
	}
	if difference := objective/whole.Objective - 1; !(math.Abs(difference) <= 2e-4) {
		t.Errorf("the objective differs from the whole image's by %.1e", difference)
	}
	if off := tiled.Objective/objective - 1; !(math.Abs(off) <= 1e-4) || pointwise(p.spec) && math.Abs(off) > 1e-9 {
		t.Errorf("the reported objective is off by %.1e", off)
	}
	if seamShows(x, s.result, s.Plan, p.spec.Factor) {
		t.Error("a seam shows in the difference from the whole image")
	}
	return tiled
}

func TestTiledDenoisingIsCertifiedLikeTheWhole(t *testing.T) {
	for name, c := range map[string]struct {
		shape volume.Shape
		spec  engine.Spec
	}{
		"usual":  {flat(96, 110), engine.Spec{Lambda: 8}},
		"strong": {flat(48, 56), engine.Spec{Lambda: 250}},
		"colour": {volume.Shape{Components: 3, Depth: 1, Height: 48, Width: 56}, engine.Spec{Lambda: 20}},
		"volume": {
			volume.Shape{Components: 1, Depth: 26, Height: 24, Width: 22}, engine.Spec{Lambda: 6, Prior: engine.TV{AxisWeights: [3]float64{0.5}}},
		},
		"huber": {flat(48, 56), engine.Spec{Lambda: 100, Prior: engine.TV{Huber: 2, Anisotropic: true}, Ridge: 0.01}},
		"wls":   {flat(48, 56), engine.Spec{Lambda: 0.4, Fidelity: compute.WLS, Background: 2}},
		"floor": {flat(48, 56), engine.Spec{Lambda: 8, NonNegative: true, Floor: 120}},
	} {
		t.Run(name, func(t *testing.T) {
			if r := observe(t, c.shape, c.spec, 18, 1e-4).agree(t, host.New(), 0.5); !(r.Gap <= 1e-4) {
				t.Errorf("converged with a gap of %.1e", r.Gap)
			}
		})
	}
	t.Run("strong, on OpenCL", func(t *testing.T) {
		p, b := observe(t, flat(64, 96), engine.Spec{Lambda: 150}, 18, 1e-4), rig.OpenCL(t)
		if r := p.stage(t, p.fraction(b, 0.6), b).finish(t); r.Redone == 0 || !(r.Gap <= 1e-4) {
			t.Errorf("%d tiles were solved again, for a gap of %.1e", r.Redone, r.Gap)
		}
	})
}

func TestOtherTiledModelsAgreeWithTheWhole(t *testing.T) {
	blur, deep := skewPSF([3]int{1, 5, 4}, 0.8), skewPSF([3]int{3, 3, 3}, 0.6)
	for name, c := range map[string]struct {
		shape volume.Shape
		spec  engine.Spec
		holes float64
	}{
		"poisson":  {flat(40, 100), engine.Spec{Lambda: 0.05, Fidelity: compute.KL}, 0},
		"inpaint":  {flat(40, 100), engine.Spec{Lambda: 3}, 0.4},
		"reflect":  {flat(16, 128), engine.Spec{Lambda: 0.5, PSF: blur, Boundary: engine.Reflect}, 0},
		"periodic": {flat(16, 128), engine.Spec{Lambda: 0.5, PSF: blur, Boundary: engine.Periodic}, 0},
		"extend":   {flat(16, 128), engine.Spec{Lambda: 0.5, PSF: blur}, 0},
		"upscale":  {flat(32, 160), engine.Spec{Lambda: 0.5, Factor: 2}, 0},
		"hessian":  {flat(48, 160), engine.Spec{Lambda: 2, Prior: engine.Hessian{Delta: 2}}, 0},
		"hessian for counts": {
			flat(48, 160), engine.Spec{Lambda: 0.2, Fidelity: compute.KL, Prior: engine.Hessian{Delta: 1, Counts: true}}, 0,
		},
		"adaptive": {flat(48, 200), engine.Spec{Lambda: 4, Prior: engine.Adaptive{Sigma: 10, Epsilon: 0.1}}, 0},
		"adaptive under a blur": {
			flat(16, 200), engine.Spec{Lambda: 5, PSF: blur, Prior: engine.Adaptive{Sigma: 5, Epsilon: 1, Pilot: engine.TV{}, PilotLambda: 0.5}}, 0,
		},
		"local floor": {flat(16, 200), engine.Spec{Lambda: 0.5, PSF: blur, NonNegative: true, LocalFloor: true}, 0},
		"db4":         {flat(128, 128), engine.Spec{Lambda: 10, Prior: engine.Wavelet{Family: "db4", Levels: 2}}, 0},
		"haar":        {flat(64, 64), engine.Spec{Lambda: 10, Prior: engine.Wavelet{Family: "haar", Levels: 3}}, 0},
		"poisson deblurring in 3-D": {
			volume.Shape{Components: 1, Depth: 48, Height: 10, Width: 12},
			engine.Spec{Lambda: 0.01, Fidelity: compute.KL, Background: 1, PSF: deep, Boundary: engine.Reflect}, 0,
		},
	} {
		t.Run(name, func(t *testing.T) {
			// Under a blur, stopping early leaves errors at the scene's edges that would pass for seams.
			tol := 1e-4
			if c.spec.PSF.Data != nil {
				tol = 1e-6
			}
			if r := observe(t, c.shape, c.spec, 4, tol).holed(c.holes).agree(t, host.New(), 0.7); !math.IsNaN(r.Gap) || !(r.Estimate > 0) {
				t.Errorf("the gap is %v and the estimate %v, though only tiles have bounds", r.Gap, r.Estimate)
			}
		})
	}
}

// The bound is checked both while it is loose and when it is tight, with every term in play.
func TestTheBoundHoldsForTheWholeImage(t *testing.T) {
	shape := volume.Shape{Components: 2, Depth: 1, Height: 48, Width: 47}
	for name, spec := range map[string]engine.Spec{
		"squares":  {Lambda: 10, Prior: engine.TV{Huber: 3, AxisWeights: [3]float64{1, 0.7}}, Ridge: 0.1, NonNegative: true},
		"wls":      {Lambda: 0.1, Prior: engine.TV{Huber: 3}, Ridge: 0.001, Fidelity: compute.WLS, Background: 30},
		"weighted": {Lambda: 10, Prior: engine.TV{Huber: 3}},
	} {
		t.Run(name, func(t *testing.T) {
			p := observe(t, shape, spec, 40, 1e-10)
			if name == "weighted" {
				p.weight = scene(shape)
				floats.Scale(0.01, p.weight.Data)
				floats.AddConst(0.2, p.weight.Data)
			}
			if spec.Fidelity == compute.WLS {
				p.background = scene(shape)
				floats.AddConst(1, p.background.Data)
			}
			_, optimum := p.whole(t, host.New())
			for _, tol := range []float64{1e-1, 1e-3, 1e-6} {
				p.settings.Tol = &tol
				r := p.stage(t, p.fraction(host.New(), 0.5), host.New()).finish(t)
				if lower := r.Objective - r.AbsoluteGap; !(lower <= optimum.Objective && r.Gap <= tol) {
					t.Errorf("at %g the gap is %.1e, and the bound %.10g for an optimum of %.10g", tol, r.Gap, lower, optimum.Objective)
				}
			}
		})
	}
}

func TestLockstepTakesTheStepsOfTheWholeImage(t *testing.T) {
	for _, shape := range []volume.Shape{{Components: 2, Depth: 1, Height: 50, Width: 47}, {Components: 1, Depth: 20, Height: 21, Width: 22}} {
		p := observe(t, shape, engine.Spec{Lambda: 100}, 18, 0)
		p.settings.MaxIter = 120
		x, _ := p.whole(t, host.New())
		s := p.stage(t, p.fraction(host.New(), 0.4), host.New())
		s.finish(t)
		if d := floats.Distance(x.Data, s.result.Data, math.Inf(1)); !(d < 1e-9) || !strings.Contains(s.notes(), "lockstep") {
			t.Errorf("%v: samples differ by %g after: %s", shape, d, s.notes())
		}
	}
}

func TestOverlapGrowsWhereNeighboursDisagree(t *testing.T) {
	p := observe(t, flat(24, 120), engine.Spec{Lambda: 0.5, PSF: skewPSF([3]int{1, 5, 5}, 1), Boundary: engine.Reflect}, 4, 2e-5)
	x, whole := p.whole(t, host.New())
	narrow, wide := [3]int{0, 3, 3}, [3]int{0, 20, 20}
	for want, halos := range map[solver.Status][][3]int{solver.Stalled: {narrow}, solver.Converged: {narrow, wide}} {
		s := p.stage(t, Budget{}, host.New())
		s.Plan.Core, s.Plan.Halos = [3]int{1, 24, 60}, halos
		r := s.finish(t)
		excess, shows := p.objective(t, s.result)/whole.Objective-1, seamShows(x, s.result, s.Plan, 1)
		if bad := want == solver.Stalled; r.Status != want || r.Seamed != bad || shows != bad || excess > 2e-4 != bad {
			t.Errorf("%v ends as %s, with an excess of %.1e and seams of %.1e; that they show is %v", halos, r.Status, excess, r.SeamError, shows)
		}
	}
}

// A hole that is wider than a window takes its level from the flux of the tiles around it.
func TestHoleLargerThanATileIsFilled(t *testing.T) {
	p := observe(t, flat(4, 160), engine.Spec{Lambda: 2}, 0, 1e-4)
	for i := range p.data.Data {
		p.data.Data[i] = 50 + float64(i%160/150*100+i%2)
	}
	s := p.holed(0, volume.Box{Min: [3]int{0, 0, 40}, Max: [3]int{1, 4, 100}}).stage(t, Budget{}, host.New())
	s.Plan.Core, s.Plan.Halos = [3]int{1, 4, 20}, [][3]int{{0, 8, 8}}
	s.finish(t)
	if middle := s.result.At(0, [3]int{0, 2, 70}); !(math.Abs(middle-50.5) < 1) {
		t.Errorf("the middle of a hole in a plain of 50.5 is %v", middle)
	}
}

func TestATileWithNoDataKeepsAboveTheFloor(t *testing.T) {
	for _, prior := range []engine.Prior{engine.TV{}, engine.L1{}} {
		spec, b := engine.Spec{Lambda: 3, Prior: prior, NonNegative: true, Floor: 240}, host.New()
		p := observe(t, flat(16, 600), spec, 4, 1e-3).holed(0, flat(16, 400).Box())
		s := p.stage(t, p.fraction(b, 0.3), b)
		if r := s.finish(t); !r.Blank || slices.Min(s.result.Data) != spec.Floor {
			t.Errorf("%T: the least value is %v, and a tile was blank: %v", prior, slices.Min(s.result.Data), r.Blank)
		}
	}
}
