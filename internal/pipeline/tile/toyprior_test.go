package tile

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// This file is all that it takes to add a prior. The toy is |x - Bx|^2/2, where B averages a row of
// samples around each one, so it ties samples together over a distance that only it knows.

type rowMean struct{ radius int }

func (rowMean) Traits() engine.Traits { return engine.Traits{ShiftInvariant: true} }
func (rowMean) Validate() error       { return nil }
func (p rowMean) Identity() map[string]any {
	return map[string]any{"Prior": "row mean", "Radius": p.radius}
}
func (rowMean) Mismatch(_ int, _, _, _ volume.Image) float64 { return 0 }

func (p rowMean) Reach(axis int, _ engine.Coupling) int {
	if axis != 2 {
		return 0
	}
	return 6 * p.radius
}

func (p rowMean) Value(x volume.Image, over volume.Box) (total float64) {
	h, mean := host.New(), volume.NewAt(x.Box(), x.Shape.Components)
	h.NewForwardModel(new(compute.Arena), p.average(x.Shape)).Apply(h.View(mean), h.View(x))
	floats.Sub(mean.Data, x.Data)
	for row := range mean.Rows(over) {
		total += floats.Dot(row, row) / 2
	}
	return total
}

func (p rowMean) average(shape volume.Shape) compute.ForwardModel {
	n := 2*p.radius + 1
	taps := slices.Repeat([]float64{1 / float64(n)}, n)
	return compute.ForwardModel{Domain: shape, PSF: taps, PSFExtent: [3]int{1, 1, n}, Boundary: compute.Reflect}
}

func (p rowMean) Build(w *engine.Workspace, domain volume.Shape, _ bool) engine.Regulariser {
	return &rowMeanTerm{Workspace: w, average: w.Forward(p.average(domain)), detail: w.Buffer(domain), spare: w.Buffer(domain)}
}

type rowMeanTerm struct {
	*engine.Workspace
	average       compute.Operator
	detail, spare compute.Buffer
	lambda        float64
}

// Weigh allows for a term that grows with the square of x.
func (r *rowMeanTerm) Weigh(lambda, scale float64)         { r.lambda = lambda * scale }
func (r *rowMeanTerm) Inexact() bool                       { return false }
func (r *rowMeanTerm) Along(compute.Point, *compute.Along) {}

func (r *rowMeanTerm) highPass(dst, x compute.Buffer, factor float64) {
	r.average.Apply(dst, x)
	r.Combine(dst, factor, x, -factor, dst, compute.Unbounded())
}

func (r *rowMeanTerm) Value(x compute.Buffer, value *float64) {
	r.highPass(r.detail, x, math.Sqrt(r.lambda/2))
	r.Dot(r.detail, r.detail, value)
}

// Prox takes Richardson's iteration to the precision of the test.
func (r *rowMeanTerm) Prox(_ context.Context, dst *compute.Buffer, q compute.Quadratic, _ engine.Accuracy, value *float64) (int, error) {
	x, relax := *dst, 1/(1+0.8*q.Step*r.lambda)
	r.Combine(x, 1, q.Target, 0, nil, compute.Unbounded())
	for range 40 {
		r.highPass(r.detail, x, 1)
		r.highPass(r.spare, r.detail, q.Step*r.lambda)
		r.Combine(r.spare, 1, q.Target, -1, r.spare, compute.Unbounded())
		r.Combine(x, 1-relax, x, relax, r.spare, compute.Unbounded())
	}
	r.Value(x, value)
	return 0, nil
}

// shortSighted is the same prior, but for what it says of its reach.
type shortSighted struct{ rowMean }

func (shortSighted) Reach(int, engine.Coupling) int { return 0 }

func TestANewPriorSolvesTheSameWholeAndTiled(t *testing.T) {
	toy, b := rowMean{radius: 6}, host.New()
	p := observe(t, flat(4, 600), engine.Spec{Prior: toy, Lambda: 1}, 10, 1e-8)
	want, whole := p.whole(t, b)
	tiled := func() (largestDifference, objective float64) {
		s := p.stage(t, p.fraction(b, 0.5), b)
		s.Plan.Halos = s.Plan.Halos[:1] // Later rounds would make up for an overlap that is too small.
		if s.Plan.Tiles() < 3 {
			t.Fatalf("the plan is %+v", s.Plan)
		}
		objective = s.finish(t).Objective
		return floats.Distance(s.result.Data, want.Data, math.Inf(1)), objective
	}
	if difference, objective := tiled(); difference > 1e-3 || math.Abs(objective/whole.Objective-1) > 1e-6 {
		t.Errorf("the tiles differ by %g, and their objective is %.9g for %.9g", difference, objective, whole.Objective)
	}
	p.spec.Prior = shortSighted{toy}
	if difference, _ := tiled(); difference < 0.1 {
		t.Errorf("without the prior's reach the tiles differ by only %g, so this test shows nothing", difference)
	}
}
