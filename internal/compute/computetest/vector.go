package computetest

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

func checkVectors(f *fixture) {
	f.Each(f.Shapes(), func(f *fixture, s compute.Shape) {
		checkCombine(f, s)
		checkMoments(f, s)
		weight := f.Uniform(s.Len(), 0, 2)
		scaled := compute.Metric{
			Enabled: true, Static: s.Width%2 == 0, Shift: 0.5, Weight: f.Buffer(s, weight), Floor: 0.25,
			Bounds: compute.Bounds{Lower: 0.5, Upper: 3},
		}
		checkDescent(f, s, compute.Metric{}, func(int, float64) float64 { return 1 })
		checkDescent(f, s, scaled, func(i int, y float64) float64 {
			if scaled.Static {
				y = 0.5
			}
			return min(max((y+0.5)/max(weight[i], 0.25), 0.5), 3)
		})
		checkL1(f, s)
		checkSparseGap(f, s, s.Height%2 == 0)
	})
}

// freeColumns leaves the last column of some shapes unpenalised.
func freeColumns(s compute.Shape) int { return s.Height % 2 }

func penalised(s compute.Shape, i int) float64 {
	if i%s.Width >= s.Width-freeColumns(s) {
		return 0
	}
	return 1
}

func checkMoments(f *fixture, s compute.Shape) {
	x := volume.Image{Shape: s, Data: f.Uniform(s.Len(), -1, 1)}
	var box volume.Box
	for axis, n := range s.Extent() {
		box.Min[axis], box.Max[axis] = n/3, n-n/4
	}
	var got compute.Moments
	f.Backend.MomentsIn(f.Buffer(s, x.Data), box, &got)
	f.Wait()
	inside := x.Crop(box).Data
	f.NearSum("the sum in a box", got.Sum, floats.Sum(inside), s.Len())
	f.NearSum("the sum of squares in a box", got.SumSq, innerProduct(inside, inside), s.Len())
}

func checkCombine(f *fixture, s compute.Shape) {
	x, y := f.Uniform(s.Len(), -1, 1), f.Uniform(s.Len(), -1, 1)
	xs, ys := f.Buffer(s, x), f.Buffer(s, y)
	var product float64
	f.Backend.Dot(xs, ys, &product)
	f.Backend.Combine(xs, 2, xs, -0.5, ys, compute.Bounds{Lower: 0.125, Upper: 1})
	f.Backend.Combine(ys, -1, ys, 7, nil, compute.Unbounded())
	f.Wait()
	f.NearSum("the inner product", product, innerProduct(x, y), s.Len())
	for i := range x {
		x[i], y[i] = min(max(2*x[i]-y[i]/2, 0.125), 1), -y[i]
	}
	f.AllNear("the clipped combination", f.Read(xs), x, f.Roundoff(2, 2))
	f.AllNear("the multiple", f.Read(ys), y, 0)
}

func checkDescent(f *fixture, s compute.Shape, metric compute.Metric, scale func(i int, y float64) float64) {
	n := s.Len()
	x, move, gradient, candidate := f.Uniform(n, -1, 2), f.Uniform(n, -1, 1), f.Uniform(n, -1, 1), f.Uniform(n, -1, 2)
	from := compute.Point{X: f.Buffer(s, x), Move: f.Buffer(s, move), Beta: 0.75}
	target, steps, newMove := f.Buffer(s, gradient), f.Zeros(s), f.Zeros(s)
	var got, want compute.MoveSums
	f.Backend.Descend(target, steps, compute.Descent{
		From: from, Gradient: target, Metric: metric, Tau: 0.5, Ridge: 0.25, SmoothRidge: 0.125, Free: freeColumns(s),
	})
	f.Backend.Measure(newMove, f.Buffer(s, candidate), from, metric, freeColumns(s), &got)
	f.Wait()

	wantTarget, wantSteps := make([]float64, n), make([]float64, n)
	for i, y := range combination(1, x, 0.75, move) {
		t, mask := 0.5*scale(i, y), penalised(s, i)
		wantTarget[i], wantSteps[i] = (y-t*(gradient[i]+mask*y/8))/(1+mask*t/4), t/(1+mask*t/4)
		want.NormSq += mask * candidate[i] * candidate[i]
		want.StepSq += (candidate[i] - y) * (candidate[i] - y) / scale(i, y)
		want.Restart += (y - candidate[i]) * (candidate[i] - x[i]) / scale(i, y)
	}
	f.AllNear("the target", f.Read(target), wantTarget, f.Roundoff(16, 3))
	f.AllNear("the steps", f.Read(steps), wantSteps, f.Roundoff(16, 1))
	f.AllNear("the move", f.Read(newMove), combination(1, candidate, -1, x), f.Roundoff(1, 3))
	f.NearSum("the step's length", got.StepSq, want.StepSq, 4*n)
	f.NearSum("the restart product", got.Restart, want.Restart, 4*n)
	f.NearSum("the squared norm", got.NormSq, want.NormSq, n)
}

func checkL1(f *fixture, s compute.Shape) {
	const lower, ridge = -0.5, 0.25
	n, penalty := s.Len(), compute.L1{Lambda: 0.5, Free: freeColumns(s)}
	weight := func(i int) float64 { return penalty.Lambda * penalised(s, i) }
	target, steps, direction := f.Uniform(n, -2, 2), f.Uniform(n, 0.5, 2), f.Uniform(n, -1, 1)
	shrunk := f.Buffer(s, target)
	var value, below, wantValue, wantBelow float64
	var along, atKink compute.Along
	f.Backend.Shrink(shrunk, compute.Quadratic{Target: shrunk, Steps: f.Buffer(s, steps), Lower: lower}, penalty, &value)
	at := compute.Point{X: shrunk, Move: f.Buffer(s, direction)}
	f.Backend.L1Along(penalty, ridge, at, lower, &atKink, new(float64))
	at.Beta = 0.5
	f.Backend.L1Along(penalty, ridge, at, lower, &along, &below)
	f.Wait()

	x := f.Read(shrunk)
	for i, v := range target {
		want := max(math.Copysign(max(math.Abs(v)-weight(i)*steps[i], 0), v), lower)
		f.Near("a shrunk sample", x[i], want, f.Roundoff(2, 2)*math.Ceil(math.Abs(want)))
		wantValue += weight(i) * math.Abs(want)
		if x[i]+direction[i]/2 < lower {
			wantBelow++
		}
	}
	line := func(beta float64) (sum float64) {
		for i, v := range combination(1, x, beta, direction) {
			sum += weight(i)*math.Abs(v) + penalised(s, i)*ridge*v*v/2
		}
		return sum
	}
	f.NearSum("the penalty", value, wantValue, n)
	f.NearSum("its change", along.Change, line(0.5)-line(0), n)
	f.NearSlope("its slope", along.Slope, line, 0.5, n)
	f.NearSlope("its slope at a kink", atKink.Slope, line, 0, n)
	f.Near("the count below the bound", below, wantBelow, 0)
}

func checkSparseGap(f *fixture, s compute.Shape, nonNegative bool) {
	const lambda, ridge = 0.5, 0.25
	within := compute.Bounds{Lower: -3, Upper: 3}
	if nonNegative {
		within.Lower = 0
	}
	x, gradient := f.Uniform(s.Len(), within.Lower/3, 1), f.Uniform(s.Len(), -1, 1.125)
	var got, want compute.SparseSums
	f.Backend.SparseGap(compute.L1{Lambda: lambda}, ridge, f.Buffer(s, x), f.Buffer(s, gradient), nonNegative, &got)
	f.Wait()
	for i, g := range gradient {
		h := func(w float64) float64 { return lambda*math.Abs(w) + ridge*w*w/2 + g*w }
		want.Value += lambda * math.Abs(x[i])
		want.RidgeSlack += h(x[i]) - leastValue(h, within)
		if g < 0 || !nonNegative {
			want.Steepest = max(want.Steepest, math.Abs(g))
		}
	}
	f.NearSum("the penalty", got.Value, want.Value, s.Len())
	f.NearSum("the squared norm", got.NormSq, innerProduct(x, x), s.Len())
	f.NearSum("the slack", got.Slack, want.Value+innerProduct(x, gradient), s.Len())
	f.NearSum("the slack with a ridge", got.RidgeSlack, want.RidgeSlack, s.Len())
	f.Near("the steepest gradient", got.Steepest, want.Steepest, 0)
}
