package computetest

import (
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// slowTerm is a data term as its definition states it.
func slowTerm(kind compute.Fidelity, v, z, b float64) float64 {
	switch {
	case math.IsNaN(z):
		return 0
	case kind == compute.Squares:
		return (v - z) * (v - z) / 2
	case kind == compute.WLS:
		return (v - z + b) * (v - z + b) / (2 * (z + b))
	case kind == compute.Logistic:
		return math.Log(1 + math.Exp(-z*v))
	case kind == compute.SmoothKL && v < 0:
		return z/(2*b*b)*v*v + (1-z/b)*v + slowTerm(kind, 0, z, b)
	case z == 0:
		return v + b
	default:
		return z*math.Log(z/(v+b)) + v + b - z
	}
}

// slowWeighted is a sample's share of the data term, under a signed weight.
func slowWeighted(kind compute.Fidelity, v, z, b, w float64) float64 {
	reached := v >= z
	if kind != compute.Squares {
		reached = kind != compute.Logistic && max(v, 0)+b >= z
	}
	if w == 0 || w < 0 && reached {
		return 0
	}
	return math.Abs(w) * slowTerm(kind, v, z, b)
}

// dataCase is a random observation with zeros and missing samples, and a line of predictions.
type dataCase struct {
	*fixture
	shape                  compute.Shape
	data                   compute.Data
	z, b, w, x, move, step []float64
	at                     compute.Point
}

func checkDataTerms(f *fixture) {
	for kind := compute.Squares; kind <= compute.Logistic; kind++ {
		for i, s := range []compute.Shape{Shape(1, 1, 1, 1), Shape(1, 1, 7, 19), Shape(2, 3, 2, 5)} {
			f.Case(fmt.Sprintf("term %d on %v", kind, s), func(f *fixture) {
				newDataCase(f, kind, s, i%2 == 0).check()
			})
			f.Case(fmt.Sprintf("weighted term %d on %v", kind, s), func(f *fixture) {
				c := newDataCase(f, kind, s, i%2 == 1)
				c.addWeights()
				c.check()
			})
		}
	}
	f.Case("the edge of the KL domain", checkKLDomain)
}

func newDataCase(f *fixture, kind compute.Fidelity, s compute.Shape, backgroundImage bool) *dataCase {
	n, least := s.Len(), -1.5
	if kind == compute.KL {
		least = 0.5
	}
	c := &dataCase{fixture: f, shape: s, z: f.Uniform(n, 0.125, 3), b: f.Uniform(n, 0.5, 0.5), w: f.Uniform(n, 1, 1)}
	c.x, c.move, c.step = f.Uniform(n, least, 3), f.Uniform(n, -0.5, 1), f.Uniform(n, -0.75, 2)
	for i := range c.z {
		switch {
		case i%7 == 3:
			c.z[i] = math.NaN()
		case kind == compute.Logistic:
			c.z[i] = math.Copysign(1, c.z[i]-1.5)
		case i%5 == 1:
			c.z[i] = 0
		}
	}
	c.data = compute.Data{Fidelity: kind, Observed: f.Buffer(s, c.z), Background: 0.5}
	if backgroundImage {
		c.b = f.Uniform(n, 0.5, 2)
		c.data.BackgroundImage = f.Buffer(s, c.b)
	}
	c.at = compute.Point{X: f.Buffer(s, c.x), Move: f.Buffer(s, c.move), Beta: 0.5}
	return c
}

// addWeights censors half of the samples, and takes all weight from some.
func (c *dataCase) addWeights() {
	c.w = c.Uniform(len(c.z), 0.25, 2)
	for i := range c.w {
		switch {
		case i%11 == 5:
			c.w[i] = 0
		case i%2 == 0:
			c.w[i] = -c.w[i]
		}
	}
	c.data.Weight = c.Buffer(c.shape, c.w)
}

func (c *dataCase) check() {
	c.checkGradientAndStep()
	c.checkTinyStep()
	if c.data.Fidelity != compute.Logistic {
		c.checkSlack()
	}
}

func (c *dataCase) term(i int, v float64) float64 {
	return slowWeighted(c.data.Fidelity, v, c.z[i], c.b[i], c.w[i])
}

func (c *dataCase) value(v []float64) (sum float64) {
	for i := range v {
		sum += c.term(i, v[i])
	}
	return sum
}

func (c *dataCase) checkGradientAndStep() {
	n, gradient, reached := c.shape.Len(), c.Zeros(c.shape), c.Zeros(c.shape)
	var outside float64
	var sums compute.DataSums
	var along compute.Along
	c.Backend.DataGradient(gradient, c.data, c.at, &outside)
	c.Backend.DataStep(reached, c.data, c.at, c.Buffer(c.shape, c.step), &sums)
	c.Backend.DataAlong(c.data, c.at, &along)
	c.Wait()

	const h = 1e-6
	y, to, got := combination(1, c.x, 0.5, c.move), combination(1, c.x, 1, c.step), c.Read(gradient)
	for i := range y {
		want := (c.term(i, y[i]+h) - c.term(i, y[i]-h)) / (2 * h)
		c.Near("the gradient against a finite difference", got[i], want, 1e-8+c.Roundoff(32, 1+math.Abs(want)))
	}
	c.Near("the count outside", outside, 0, 0)
	c.AllNear("the new prediction", c.Read(reached), to, c.Roundoff(2, 5))
	c.NearSum("the value", sums.Value, c.value(to), 4*n)
	c.NearSum("the Bregman distance", sums.Bregman, c.value(to)-c.value(y)-innerProduct(got, combination(1, to, -1, y)), 4*n)
	c.NearSum("the change", along.Change, c.value(y)-c.value(c.x), 4*n)
	c.NearSum("the slope", along.Slope, innerProduct(got, c.move), 4*n)
}

// checkTinyStep is the first trap of float32: a step this short vanishes in a difference of two values.
func (c *dataCase) checkTinyStep() {
	const scale, h = 0x1p-20, 1e-4
	var sums compute.DataSums
	c.Backend.DataStep(nil, c.data, compute.Point{X: c.at.X}, c.Buffer(c.shape, combination(scale, c.step, 0, c.step)), &sums)
	c.Wait()
	want := 0.0
	for i, x := range c.x {
		curvature := (c.term(i, x+h) - 2*c.term(i, x) + c.term(i, x-h)) / (h * h)
		step := scale * c.step[i]
		want += curvature * step * step / 2
	}
	c.Near("the Bregman distance of a tiny step", sums.Bregman, want, 1e-4*want)
}

func (c *dataCase) checkSlack() {
	within, tilt := compute.Bounds{Lower: -2, Upper: 4}, c.Uniform(c.shape.Len(), -2, 2)
	if c.data.Fidelity == compute.KL {
		within.Lower = 0
	}
	for _, ridge := range []float64{0, 0.25} {
		var got, want float64
		c.Backend.DataSlack(c.data, c.at.X, c.Buffer(c.shape, tilt), ridge, within, &got)
		c.Wait()
		for i, x := range c.x {
			h := func(v float64) float64 { return c.term(i, v) + tilt[i]*v + ridge*v*v/2 }
			want += h(x) - leastValue(h, within)
		}
		c.NearSum("the slack", got, want, 16*c.shape.Len())
	}
}

// leastValue finds the minimum of a convex function by cutting thirds off an interval.
func leastValue(h func(float64) float64, within compute.Bounds) float64 {
	lo, hi := within.Lower, within.Upper
	for range 100 {
		if third := (hi - lo) / 3; h(lo+third) < h(hi-third) {
			hi -= third
		} else {
			lo += third
		}
	}
	return h(lo)
}

// checkKLDomain sends zero, a small negative number and a nearly denormal one through every division
// and logarithm.
func checkKLDomain(f *fixture) {
	s := compute.Vector(5)
	data := compute.Data{Fidelity: compute.KL, Observed: f.Buffer(s, []float64{0, 0, 0, 2, 2})}
	gradient := f.Zeros(s)
	var outside float64
	var inside, beyond compute.DataSums
	edge := compute.Point{X: f.Buffer(s, []float64{0, -1e-7, 1e-38, 0, -1e-7})}
	safe := compute.Point{X: f.Buffer(s, []float64{0, -1e-7, 1e-38, 2, 1e-20})}
	f.Backend.DataGradient(gradient, data, edge, &outside)
	f.Backend.DataStep(nil, data, safe, nil, &inside)
	f.Backend.DataStep(nil, data, safe, f.Buffer(s, []float64{0, 0, 0, -2, 0}), &beyond)
	f.Wait()
	f.Near("the count outside", outside, 2, 0)
	f.AllNear("the gradient", f.Read(gradient), []float64{1, 1, 1, 0, 0}, 0)
	f.NearSum("the value", inside.Value, 2*math.Log(2e20)-2-1e-7, 5)
	f.Near("the Bregman distance of no step", inside.Bregman, 0, 0)
	if beyond.Bregman < math.Inf(1) || beyond.Value < math.Inf(1) {
		f.Errorf("a step out of the domain gave %+v, want +Inf or NaN", beyond)
	}
}
