package computetest

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// edge is one row of the matrix D: field[at] = weight*(x[to] - x[from]). At a far edge, to is from.
type edge struct {
	at, from, to, pixel, group int
	weight                     float64
}

// slowTV is a TV proximal problem written from its definition, with D as a list of rows.
type slowTV struct {
	compute.TV
	shape         compute.Shape
	edges         []edge
	target, steps []float64
	lower         float64
}

func listEdges(tv compute.TV, s compute.Shape) (edges []edge) {
	extent, stride := s.Extent(), [3]int{s.Height * s.Width, s.Width, 1}
	for axis := 3 - s.Axes(); axis < 3; axis++ {
		for from := range s.Len() {
			pixel := from % s.Pixels()
			e := edge{at: len(edges), from: from, to: from, pixel: pixel, group: pixel, weight: tv.Weights[axis]}
			if pixel/stride[axis]%extent[axis]+1 < extent[axis] {
				e.to += stride[axis]
			}
			if tv.Anisotropic {
				e.group = e.at
			}
			edges = append(edges, e)
		}
	}
	return edges
}

func (p *slowTV) gradient(x []float64) []float64 {
	field := make([]float64, len(p.edges))
	for _, e := range p.edges {
		field[e.at] = e.weight * (x[e.to] - x[e.from])
	}
	return field
}

func (p *slowTV) adjoint(field []float64) []float64 {
	x := make([]float64, p.shape.Len())
	for _, e := range p.edges {
		x[e.to] += e.weight * field[e.at]
		x[e.from] -= e.weight * field[e.at]
	}
	return x
}

// norms returns the norm of each group, indexed by edge.group.
func (p *slowTV) norms(field []float64) []float64 {
	norms := make([]float64, len(field))
	for _, e := range p.edges {
		norms[e.group] = math.Hypot(norms[e.group], field[e.at])
	}
	return norms
}

func (p *slowTV) value(x []float64) (sum float64) {
	for _, t := range p.norms(p.gradient(x)) {
		if t < p.Huber {
			sum += t * t / (2 * p.Huber)
		} else {
			sum += t - p.Huber/2
		}
	}
	return p.Lambda * sum
}

func (p *slowTV) fit(x []float64) (sum float64) {
	for i, v := range x {
		sum += (v - p.target[i]) * (v - p.target[i]) / (2 * p.steps[i])
	}
	return sum
}

func (p *slowTV) primal(field []float64) []float64 {
	x := p.adjoint(field)
	for i, q := range x {
		x[i] = max(p.lower, p.target[i]-p.steps[i]*q)
	}
	return x
}

// dual is the Lagrangian's least value over images.
func (p *slowTV) dual(field []float64) float64 {
	x := p.primal(field)
	return p.fit(x) + innerProduct(field, p.gradient(x)) - p.Huber/(2*p.Lambda)*innerProduct(field, field)
}

func (p *slowTV) metric() []float64 {
	most := make([]float64, p.shape.Pixels())
	for _, e := range p.edges {
		most[e.pixel] = max(most[e.pixel], (p.steps[e.from]+p.steps[e.to])/2)
	}
	return most
}

func (p *slowTV) project(field []float64) []float64 {
	norms := p.norms(field)
	for _, e := range p.edges {
		field[e.at] /= max(1, norms[e.group]/p.Lambda)
	}
	return field
}

// step returns the next field and the point that it was reached from, and updates the average.
func (p *slowTV) step(previous, current, average []float64, s compute.DualStep) (next, y []float64) {
	y = combination(1+s.Beta, current, -s.Beta, previous)
	x, metric := p.primal(y), p.metric()
	copy(average, combination(1-s.Averaging, average, s.Averaging, x))
	next = p.gradient(x)
	for _, e := range p.edges {
		sigma := s.Tau / metric[e.pixel]
		next[e.at] = (y[e.at] + sigma*next[e.at]) / (1 + sigma*p.Huber/p.Lambda)
	}
	return p.project(next), y
}
