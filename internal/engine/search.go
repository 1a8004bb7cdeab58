package engine

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
)

// search is what a composite problem keeps to move along directions, as a step.Searcher.
type search struct {
	direction, keptDirection vector
	keptStep                 compute.Buffer
}

// lineSums is F along a line, term by term.
type lineSums struct {
	fit, penalty, ridge compute.Along
	smooth              smoothSums
	violations          float64
}

func (l *lineSums) total() compute.Along {
	if l.smooth == nil {
		return compute.Along{}
	}
	smooth := l.smooth()
	return compute.Along{
		Change: l.fit.Change + l.penalty.Change + smooth.Change + l.ridge.Change,
		Slope:  l.fit.Slope + l.penalty.Slope + smooth.Slope + l.ridge.Slope,
	}
}

// along asks for F from x to x + alpha*direction.
func (c *composite) along(direction vector, alpha float64, out *lineSums) {
	image, predicted := c.line(direction, alpha)
	c.DataAlong(c.data, predicted, &out.fit)
	c.prior.Along(image, &out.penalty)
	out.smooth = c.smooth.along(c, direction, alpha)
	if ridge := c.ridge + c.smoothRidge; ridge > 0 || volume.Finite(c.lower) {
		c.L1Along(compute.L1{Free: c.free}, ridge, image, c.lower, &out.ridge, &out.violations)
	}
}

// mix sets dst to a*x + b*y.
func (c *composite) mix(dst vector, a float64, x vector, b float64, y vector) {
	c.Combine(dst.image, a, x.image, b, y.image, compute.Unbounded())
	if dst.timesA != nil {
		c.Combine(dst.timesA, a, x.timesA, b, y.timesA, compute.Unbounded())
	}
	if dst.timesQ != nil {
		c.Combine(dst.timesQ, a, x.timesQ, b, y.timesQ, compute.Unbounded())
	}
}

func (c *composite) Products() (step.Products, error) {
	var p step.Products
	s, kept, d := c.nextMove.image, c.search.keptStep, c.search.keptDirection.image
	c.Dot(s, s, &p.SS)
	c.Dot(s, kept, &p.SP)
	c.Dot(kept, kept, &p.PP)
	c.Dot(s, d, &p.SD)
	c.Dot(kept, d, &p.PD)
	err, area := c.Wait(), c.units.scale*c.units.scale
	return step.Products{SS: area * p.SS, SP: area * p.SP, PP: area * p.PP, SD: area * p.SD, PD: area * p.PD}, err
}

func (c *composite) Aim(beta float64) (lengthSq float64, err error) {
	c.mix(c.search.direction, 1, c.nextMove, beta, c.search.keptDirection)
	c.Dot(c.search.direction.image, c.search.direction.image, &lengthSq)
	err = c.Wait()
	return c.units.scale * c.units.scale * lengthSq, err
}

func (c *composite) Probe(alpha float64) (step.Probe, error) {
	var sums lineSums
	c.along(c.search.direction, alpha, &sums)
	err, along := c.Wait(), sums.total()
	if sums.violations > 0 || !volume.Finite(along.Change) {
		return step.Probe{Change: math.Inf(1), Slope: math.Inf(1)}, err
	}
	return step.Probe{Change: c.units.energy * along.Change, Slope: c.units.energy * along.Slope}, err
}

func (c *composite) Commit(alpha float64) (float64, error) {
	s := c.search
	c.mix(c.move, alpha, s.direction, 0, vector{})
	c.mix(c.x, 1, c.x, 1, c.move)
	if volume.Finite(c.lower) {
		c.Combine(c.x.image, 1, c.x.image, 0, nil, compute.AtLeast(c.lower))
	}
	c.copy(s.keptStep, c.nextMove.image)
	s.direction, s.keptDirection = s.keptDirection, s.direction
	c.countMove()

	var t terms
	c.evaluate(c.x.prediction(), &t)
	err := c.Wait()
	c.atX = c.atCandidate
	c.atX.objective = c.total(&t)
	return c.units.objective(c.atX.objective), err
}
