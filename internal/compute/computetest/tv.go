package computetest

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

// tvCase is a random TV proximal problem and dual state, on the host and on the backend.
type tvCase struct {
	*fixture
	slow                       *slowTV
	prox                       compute.TVProx
	state                      compute.DualState
	previous, current, average []float64
}

// checkTV covers each define of the kernels with few programs, since each takes seconds to build.
func checkTV(f *fixture) {
	// The larger ones are split into bands, strips, tiles and slabs.
	flat := sized(f,
		[]compute.Shape{Shape(1, 1, 1, 1), Shape(1, 1, 1, 17), Shape(1, 1, 17, 1), Shape(1, 1, 9, 35)},
		[]compute.Shape{Shape(1, 1, 33, 31), Shape(1, 1, 8, 64), Shape(1, 1, 131, 257)})
	volumes := sized(f, []compute.Shape{Shape(1, 3, 4, 5)}, []compute.Shape{Shape(1, 7, 9, 5), Shape(1, 5, 1, 1), Shape(1, 19, 37, 33)})
	colour := sized(f, []compute.Shape{Shape(3, 1, 3, 5)}, []compute.Shape{Shape(3, 1, 67, 80)})
	type variant struct {
		shapes                []compute.Shape
		anisotropic, weighted bool
	}
	variants := []variant{{flat, false, false}, {flat, true, true}, {volumes, false, true}, {colour, false, false}}
	if f.size == Exhaustive {
		variants = nil
		// The four components are the sites of a mosaic.
		for _, shapes := range [][]compute.Shape{
			flat, volumes, colour, {Shape(3, 2, 3, 5), Shape(3, 19, 21, 18)}, {Shape(4, 1, 19, 67)}, {Shape(4, 5, 9, 11)},
		} {
			variants = append(variants, []variant{{shapes, false, false}, {shapes, false, true}, {shapes, true, false}, {shapes, true, true}}...)
		}
	}
	for _, variant := range variants {
		for i, s := range variant.shapes {
			f.Case(fmt.Sprintf("%v anisotropic %v weighted %v", s, variant.anisotropic, variant.weighted), func(f *fixture) {
				plain := i%2 == 1
				c := newTVCase(f, s, variant.anisotropic, variant.weighted, plain)
				c.checkImage()
				c.checkGap()
				c.checkTrial()
				c.checkSteps(19, 2)
				if f.Backend.Info().SpareField {
					c.state.Spare = f.Zeros(s.Field())
					c.checkSteps(11, 5)
					c.checkSteps(2, 4)
					c.checkSteps(1, 1)
				}
			})
		}
	}
}

// newTVCase makes a case. A plain one has no Huber rounding and no bound.
func newTVCase(f *fixture, s compute.Shape, anisotropic, weighted, plain bool) *tvCase {
	tv := compute.TV{Lambda: 0.25, Huber: 0.375, Anisotropic: anisotropic, Weights: [3]float64{0.5, 1.25, 1}}
	slow := &slowTV{shape: s, target: f.Uniform(s.Len(), -1, 1), steps: slices.Repeat([]float64{0.75}, s.Len()), lower: -0.5}
	if plain {
		tv.Huber, slow.lower = 0, math.Inf(-1)
	}
	slow.TV, slow.edges = tv, listEdges(tv, s)
	c := &tvCase{fixture: f, slow: slow, average: f.Uniform(s.Len(), -0.5, 1)}
	c.prox = compute.TVProx{TV: tv, Quadratic: compute.Quadratic{Target: f.Buffer(s, slow.target), Step: 0.75, Lower: slow.lower}}
	if weighted {
		slow.steps = f.Uniform(s.Len(), 0.125, 2)
		c.prox.Steps = f.Buffer(s, slow.steps)
	}
	c.previous = slow.project(slow.gradient(f.Uniform(s.Len(), -0.2, 0.2)))
	c.current = slow.project(slow.gradient(f.Uniform(s.Len(), -0.2, 0.2)))
	c.state = compute.DualState{
		Previous: f.Buffer(s.Field(), c.previous), Current: f.Buffer(s.Field(), c.current),
		Next: f.Zeros(s.Field()), Average: f.Buffer(s, c.average), Image: f.Zeros(s),
	}
	return c
}

func (c *tvCase) nearSum(what string, got, want float64) {
	c.Helper()
	c.NearSum(what, got, want, c.slow.shape.Len())
}

func (c *tvCase) checkImage() {
	s, slow := c.slow.shape, c.slow
	x, direction := c.Uniform(s.Len(), -1, 1), c.Uniform(s.Len(), -1, 1)
	clear(x[:len(x)/3]) // A flat stretch, where the norm has a kink.
	image, adjoint := c.Buffer(s, x), c.Zeros(s)
	var value, slack, alone float64
	var along, atKink compute.Along
	at := compute.Point{X: image, Move: c.Buffer(s, direction), Beta: 0.25}
	c.Backend.TVSlack(adjoint, slow.TV, image, c.state.Current, &value, &slack)
	c.Backend.TVSlack(nil, slow.TV, image, nil, &alone, new(float64))
	c.Backend.TVAlong(slow.TV, at, &along)
	at.Beta = 0
	c.Backend.TVAlong(slow.TV, at, &atKink)
	c.Wait()

	pairing := innerProduct(c.current, slow.gradient(x))
	c.nearSum("TV", value, slow.value(x))
	c.nearSum("TV with no field", alone, slow.value(x))
	c.nearSum("the slack", slack, slow.value(x)+slow.Huber/(2*slow.Lambda)*innerProduct(c.current, c.current)-pairing)
	c.nearSum("<D'p, x> against <p, Dx>", innerProduct(c.Read(adjoint), x), pairing)
	line := func(beta float64) float64 { return slow.value(combination(1, x, beta, direction)) }
	c.nearSum("the change along a line", along.Change, line(0.25)-line(0))
	c.NearSlope("the slope", along.Slope, line, 0.25, s.Len())
	c.NearSlope("the slope at a kink", atKink.Slope, line, 0, s.Len())
}

func (c *tvCase) checkGap() {
	var plain, averaged compute.TVQuality
	c.Backend.TVGap(c.prox, c.state, &plain, &averaged)
	c.Wait()
	u := c.slow.primal(c.current)
	c.AllNear("the field's image", c.Read(c.state.Image), u, c.Roundoff(16, 1))
	for name, rated := range map[string]struct {
		x   []float64
		got compute.TVQuality
	}{"plain": {u, plain}, "averaged": {c.average, averaged}} {
		fit, prior := c.slow.fit(rated.x), c.slow.value(rated.x)
		c.nearSum(name+" fit", rated.got.Fit, fit)
		c.nearSum(name+" prior", rated.got.Prior, prior)
		c.nearSum(name+" gap", rated.got.Gap, fit+prior-c.slow.dual(c.current))
	}
}

func (c *tvCase) checkTrial() {
	slow, step := c.slow, compute.DualStep{Tau: 0.125, Beta: 0.625, Averaging: 0.25}
	var got, want compute.DualSums
	var change float64
	c.Backend.TVTrial(c.prox, c.state, step, &got)
	c.Backend.TVDualChange(c.prox, c.state, &change)
	c.Wait()

	next, y := slow.step(c.previous, c.current, c.average, step)
	d, metric := combination(1, next, -1, y), slow.metric()
	for i, q := range slow.adjoint(d) {
		want.Bregman += slow.steps[i] * q * q / 2
	}
	for _, e := range slow.edges {
		want.StepSq += metric[e.pixel] * d[e.at] * d[e.at]
		want.Restart -= metric[e.pixel] * d[e.at] * (next[e.at] - c.current[e.at])
	}
	c.AllNear("the trial's field", c.Read(c.state.Next), next, c.Roundoff(16, 1))
	c.AllNear("the trial's average", c.Read(c.state.Average), c.average, c.Roundoff(16, 1))
	c.nearSum("the Bregman distance", got.Bregman, want.Bregman)
	c.nearSum("the step's length", got.StepSq, want.StepSq)
	c.nearSum("the restart product", got.Restart, want.Restart)
	c.nearSum("the dual's change", change, slow.dual(c.current)-slow.dual(next))
	if bound := slow.Lipschitz(slow.shape) * want.StepSq / 2; want.Bregman > bound {
		c.Errorf("the Bregman distance %g exceeds the Lipschitz bound %g", want.Bregman, bound)
	}
}

func (c *tvCase) checkSteps(count, tinyCount int) {
	if c.size == Tiny {
		count = tinyCount
	}
	steps := make([]compute.DualStep, count)
	for k := range steps {
		steps[k] = compute.DualStep{Tau: 0.0625, Beta: float64(k+1) / 32, Averaging: 1 / float64(k+2)}
		next, _ := c.slow.step(c.previous, c.current, c.average, steps[k])
		c.previous, c.current = c.current, next
	}
	c.Backend.TVSteps(c.prox, c.state, steps)
	c.state = c.state.Rotated(len(steps))
	c.AllNear("the last field", c.Read(c.state.Current), c.current, c.Roundoff(64, 1))
	c.AllNear("the field before", c.Read(c.state.Previous), c.previous, c.Roundoff(64, 1))
	c.AllNear("the average", c.Read(c.state.Average), c.average, c.Roundoff(64, 1))
}
