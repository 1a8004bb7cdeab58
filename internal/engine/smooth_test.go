package engine_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/defined"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// term is a function with its gradient.
type term func(x []float64) (value float64, gradient []float64)

// definedData is the data term, for a PSF that is the same when it is turned round.
func definedData(data volume.Image, domain compute.Shape, spec engine.Spec) term {
	scene, factor, psf := volume.Image{Shape: domain}, max(spec.Factor, 1), spec.PSF
	if psf.Empty() {
		psf = volume.Image{Shape: flat(1, 1), Data: []float64{1}}
	}
	rows := make([]defined.Form, len(data.Data))
	for c := range data.Shape.Components {
		for p := range data.Box().Points() {
			row := &rows[data.Index(c, p)]
			for bin := range factor * factor {
				for q := range psf.Box().Points() {
					at := [3]int{p[0] + q[0], p[1]*factor + bin/factor + q[1], p[2]*factor + bin%factor + q[2]}
					row.Indices = append(row.Indices, scene.Index(c, at))
					row.Factors = append(row.Factors, psf.Data[psf.Index(0, q)]/float64(factor*factor))
				}
			}
		}
	}
	return func(x []float64) (value float64, gradient []float64) {
		gradient = make([]float64, len(x))
		for i, z := range data.Data {
			switch seen := rows[i].Of(x) + spec.Background; {
			case math.IsNaN(z):
			case spec.Fidelity == compute.KL:
				value += seen - z + z*math.Log(max(z, 1e-300)/seen)
				rows[i].AddTo(gradient, 1-z/seen)
			default:
				value += (seen - z) * (seen - z) / 2
				rows[i].AddTo(gradient, seen-z)
			}
		}
		return value, gradient
	}
}

// definedPrior takes from a solved prior only what it froze.
func definedPrior(prior engine.Prior, domain compute.Shape) term {
	pilot, levels := engine.Frozen(prior)
	if h, is := prior.(engine.Hessian); is {
		entries := defined.NewHessian(domain, h.AxisWeights, levels)
		return func(x []float64) (float64, []float64) { return entries.At(x, h.Delta) }
	}
	a, depth := prior.(engine.Adaptive), min(domain.Depth, compute.MaxMixTaps)
	cosines := slices.DeleteFunc(defined.Coefficients(domain, 0, domain.Components, depth), func(c defined.Coefficient) bool {
		return [3]int(c.Frequency[1:]) == [3]int{}
	})
	weights := make([]float64, len(cosines))
	for i, c := range cosines {
		p, floor := c.Of(pilot), a.Epsilon*a.Sigma
		weights[i] = a.Sigma * c.Multiplicity(domain, depth) / float64(64*depth) / (p*p + floor*floor)
	}
	// As a matrix it is quicker to apply, on so small an image.
	matrix := make([][]float64, domain.Len())
	for i := range matrix {
		matrix[i] = make([]float64, domain.Len())
	}
	for n, c := range cosines {
		for k, i := range c.Indices {
			c.AddTo(matrix[i], weights[n]*c.Factors[k])
		}
	}
	return func(x []float64) (float64, []float64) {
		gradient := make([]float64, len(x))
		for i, row := range matrix {
			gradient[i] = floats.Dot(row, x)
		}
		return floats.Dot(gradient, x) / 2, gradient
	}
}

// leastOf minimises a function above a bound, by Nesterov's method with a step that only shrinks.
func leastOf(t *testing.T, f term, x []float64, lower float64) float64 {
	least, _ := f(x)
	y, step, run := slices.Clone(x), 16.0, 0.0
	for range 20_000 {
		atY, gradient := f(y)
		next := floats.AddScaledTo(make([]float64, len(x)), y, -step, gradient)
		for i := range next {
			next[i] = max(next[i], lower)
		}
		value, _ := f(next)
		move := floats.SubTo(make([]float64, len(x)), next, y)
		switch squared := floats.Dot(move, move); {
		case squared < 1e-11*step*step*least/float64(len(x)):
			return min(value, least)
		case value > atY+floats.Dot(gradient, move)+squared/(2*step):
			step /= 2
		case value > least || math.IsNaN(value):
			y, run = slices.Clone(x), 0
		default:
			run++
			y = floats.AddScaledTo(y, next, run/(run+3), floats.SubTo(move, next, x))
			x, least = next, value
		}
	}
	t.Fatal("the slow solver did not settle")
	return 0
}

func TestSmoothPriorsReachTheOptimumOfTheirDefinition(t *testing.T) {
	scene := func(s compute.Shape) volume.Image {
		im := drawn(s, func(y, x int) float64 { return 30 + 60*float64(min(max(x+y-9, 0), 2)) + 20*math.Sin(float64(x)) })
		for i := range im.Data {
			im.Data[i] *= 1 + 0.1*float64(i/(s.Height*s.Width))
		}
		return im
	}
	grey := withNoise(scene(flat(12, 13)), 6)
	colour := withNoise(scene(compute.Shape{Components: 3, Depth: 1, Height: 11, Width: 11}), 6)
	stack := withNoise(scene(compute.Shape{Components: 1, Depth: 5, Height: 11, Width: 11}), 6)
	holed := mapped(grey, func(v float64) float64 { return v + 0/float64(int(v)%3) })
	small, large, blur := withNoise(scene(flat(6, 6)), 3), withNoise(scene(flat(16, 17)), 6), gaussianPSF(0.8, 3)
	deep := normalisedPSF(volume.Image{Shape: compute.Shape{Components: 1, Depth: 3, Height: 1, Width: 1}, Data: []float64{1, 3, 1}})

	hessian := engine.Hessian{Delta: 4, AxisWeights: [3]float64{0.5, 1, 1}}
	counting := engine.Hessian{Delta: 1, AxisWeights: hessian.AxisWeights, Counts: true}
	adaptive := func(pilot engine.Prior) engine.Prior {
		return engine.Adaptive{Sigma: 6, Epsilon: 0.5, Pilot: pilot, PilotLambda: 1}
	}
	for name, c := range map[string]struct {
		data volume.Image
		spec engine.Spec
	}{
		"hessian denoise":         {grey, engine.Spec{Prior: hessian}},
		"hessian colour":          {colour, engine.Spec{Prior: hessian}},
		"hessian deblur in 3-D":   {stack, engine.Spec{Prior: hessian, PSF: deep}},
		"hessian above a floor":   {grey, engine.Spec{Prior: hessian, PSF: blur, NonNegative: true, Floor: 35}},
		"hessian inpaint":         {holed, engine.Spec{Prior: hessian}},
		"hessian upscale":         {small, engine.Spec{Prior: hessian, Factor: 2}},
		"hessian counts":          {counted(scene(grey.Shape), 2), engine.Spec{Prior: counting, Fidelity: compute.KL, Background: 2}},
		"hessian deblur counts":   {counted(scene(grey.Shape), 0), engine.Spec{Prior: counting, Fidelity: compute.KL, PSF: blur}},
		"adaptive denoise":        {large, engine.Spec{Prior: adaptive(nil)}},
		"adaptive colour":         {colour, engine.Spec{Prior: adaptive(hessian)}},
		"adaptive 3-D":            {stack, engine.Spec{Prior: adaptive(hessian)}},
		"adaptive deblur from TV": {grey, engine.Spec{Prior: adaptive(engine.TV{}), PSF: blur}},
		"adaptive inpaint":        {holed, engine.Spec{Prior: adaptive(hessian)}},
		"adaptive upscale":        {small, engine.Spec{Prior: adaptive(engine.TV{}), Factor: 2}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c.spec.Lambda = 2
			if c.spec.Term().Counts {
				c.spec.Lambda = 0.3
			}
			rig.EachBackend(t, func(t *testing.T, b compute.Backend) { checkOptimum(t, b, c.data, c.spec) })
		})
	}
}

func checkOptimum(t *testing.T, b compute.Backend, data volume.Image, spec engine.Spec) {
	const tol = 1e-6
	m := must(engine.New(b, engine.Observation{Data: data}, spec, toTolerance(tol)))
	defer m.Release()
	result := must(m.Solve(t.Context()))
	x, err := m.Domain()
	if err != nil {
		t.Fatal(err)
	}
	fit, prior := definedData(data, x.Shape, spec), definedPrior(must(m.SolvedPrior([3]int{})), x.Shape)
	objective := func(x []float64) (float64, []float64) {
		value, gradient := fit(x)
		penalty, slope := prior(x)
		floats.AddScaled(gradient, spec.Lambda, slope)
		return value + spec.Lambda*penalty, gradient
	}
	lower := math.Inf(-1)
	if spec.Constrained() {
		lower = spec.Floor
	}
	reached, _ := objective(x.Data)
	miss := reached/leastOf(t, objective, slices.Repeat([]float64{80}, len(x.Data)), lower) - 1
	if result.Status != solver.Converged || math.Abs(miss) > 10*tol || math.Abs(result.Objective/reached-1) > 10*tol {
		t.Errorf("%s with a relative error of %.2g; the objective is reported as %.9g and is %.9g",
			result.Status, miss, result.Objective, reached)
	}
	if result.Gap < miss || result.LooseGap < miss {
		t.Errorf("the gap %.3g or the loose gap %.3g is below the error %.3g", result.Gap, result.LooseGap, miss)
	}
}

func TestCountedStarsGetNoPilotThatWouldFlattenThem(t *testing.T) {
	for _, starry := range []bool{true, false} {
		pilots := engine.Adaptive{}.Pilots(engine.Conditions{Sigma: 1, Counts: true, Starry: starry, Shape: compute.Vector(64)})
		if slices.ContainsFunc(pilots, func(p engine.Prior) bool { return p.Traits().Staircases }) == starry {
			t.Errorf("starry is %v, and the pilots are %v", starry, pilots)
		}
	}
}
