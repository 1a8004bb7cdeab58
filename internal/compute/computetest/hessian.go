package computetest

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/testkit/defined"
)

func checkHessians(f *fixture) {
	f.Each(f.Shapes(), func(f *fixture, s compute.Shape) {
		n := s.Len()
		h := compute.Hessian{Lambda: 0.25, Delta: 0.5, Weights: [3]float64{0.5, 1, 0.75}}
		var variance []float64
		if s.Height%4 == 3 || s.Depth == 3 {
			variance = f.Uniform(n, 0.5, 2)
			h.Variance = f.Buffer(s, variance)
		}
		slow := defined.NewHessian(s, h.Weights, variance)
		prior := func(x []float64) (float64, []float64) {
			value, gradient := slow.At(x, h.Delta)
			return h.Lambda * value, combination(h.Lambda, gradient, 0, gradient)
		}

		x, move, next, before := f.Uniform(n, -1, 1), f.Uniform(n, -1, 1), f.Uniform(n, -1, 1), f.Uniform(n, -1, 1)
		from := compute.Point{X: f.Buffer(s, x), Move: f.Buffer(s, move), Beta: 0.75}
		gradient, onNext := f.Buffer(s, before), f.Buffer(s, next)
		var still, step, along, tiny compute.HessianSums
		f.Backend.HessianGradient(gradient, h, from, [2]compute.Buffer{f.Zeros(s), f.Zeros(s)})
		f.Backend.HessianStep(h, compute.Point{X: from.X}, nil, 1, &still)
		f.Backend.HessianStep(h, from, onNext, 1, &step)
		f.Backend.HessianStep(h, compute.Point{X: from.X}, onNext, 0.5, &along)
		f.Backend.HessianStep(h, compute.Point{X: from.X}, onNext, 0x1p-12, &tiny)
		f.Wait()

		y, reached := combination(1, x, 0.75, move), combination(1, x, 1, next)
		atX, slopeAtX := prior(x)
		atY, slopeAtY := prior(y)
		atEnd, _ := prior(reached)
		halfway, slopeHalfway := prior(combination(1, x, 0.5, next))
		f.AllNear("the gradient", f.Read(gradient), combination(1, before, 1, slopeAtY), f.Roundoff(64, 4))
		f.NearSum("the prior", still.Value, atX, 4*n)
		f.NearSum("the prior after a step", step.Value, atEnd, 4*n)
		f.NearSum("the Bregman distance", step.Bregman, atEnd-atY-innerProduct(slopeAtY, combination(1, reached, -1, y)), 8*n)
		f.NearSum("the change", along.Change, halfway-atX, 4*n)
		f.NearSum("the slope", along.Slope, innerProduct(slopeHalfway, next), 4*n)

		// A difference of two values would have lost this to rounding.
		_, slopeNearby := prior(combination(1, x, 0x1p-12, next))
		want := 0x1p-13 * innerProduct(combination(1, slopeNearby, -1, slopeAtX), next)
		f.Near("the Bregman distance of a short step", tiny.Bregman, want, 2e-3*want+1e-18)
	})
}
