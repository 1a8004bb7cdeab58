// Package blur plans a compute.ForwardModel for any backend. It restates the convolution as a correlation
// with as few taps as possible, finds whether it is separable, picks the cheapest route, and chains
// the passes that a backend supplies into an operator.
package blur

import (
	"errors"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// Rates is what a backend's work costs, in any one unit of time for a sample.
type Rates struct {
	// Pass is reading and writing a sample once, and Tap one multiply-add of a stencil.
	Pass, Tap float64
	// Line is fetching one of the rows that a stencil of full rank correlates.
	Line float64
	// FFT is the way there and back, for a sample of the padded volume and a factor of two in its size.
	FFT float64
	// Traffic, if set, counts the bytes that a route moves in float32. Without it a stencil is one pass and an FFT two.
	Traffic func(compute.BlurRoute, Stencil) float64
}

// plan is the passes that make up a forward model, in order: the stencils, then the binning.
type plan struct {
	// route is how the stencils are computed; under FFTRoute there is one. It is never CheapestRoute.
	route    compute.BlurRoute
	stencils []Stencil
	// binning is nil when there is nothing left for it to do.
	binning *Binning
}

// Binning averages blocks of Side by Side samples of In, from the origin, until it has filled Out.
// With a side of one it crops.
type Binning struct {
	In, Out compute.Shape
	Side    int
}

// newPlan plans a valid forward model for a backend with the given rates and unit roundoff.
func newPlan(c compute.ForwardModel, rates Rates, epsilon float64) (plan, error) {
	if len(c.PSF) == 0 {
		return plan{route: compute.DirectRoute, binning: &Binning{c.Domain, c.Range(), max(c.Bin, 1)}}, nil
	}
	p, err := choose(stencilOf(c), c.Route, rates, epsilon)
	if c.Bin > 1 {
		p.binning = &Binning{c.Blurred(), c.Range(), c.Bin}
	}
	return p, err
}

func choose(s Stencil, route compute.BlurRoute, rates Rates, epsilon float64) (plan, error) {
	best := plan{route: compute.DirectRoute, stencils: []Stencil{s}}
	// A formula evaluated in float64 is itself off by some tens of roundings.
	passes, separable := s.separated(4*epsilon + 1e-14)
	others := []plan{{route: compute.FFTRoute, stencils: best.stencils}}
	if separable {
		others = append(others, plan{route: compute.SeparableRoute, stencils: passes})
	}
	for _, other := range others {
		if other.route == route || route == compute.CheapestRoute && other.time(rates) <= best.time(rates) {
			best = other
		}
	}
	switch route {
	case compute.CheapestRoute, best.route:
		return best, nil
	case compute.SeparableRoute:
		return plan{}, errors.New("the PSF is not separable")
	}
	return plan{}, fmt.Errorf("there is no blur route %d", route)
}

// time estimates the mean cost of the blur and its adjoint.
func (p plan) time(rates Rates) (total float64) {
	for _, s := range p.stencils {
		samples, padded := 1.0, 1.0
		transformed := 2.0 // keeps the logarithm positive
		for _, axis := range s.Axes {
			_, length := axis.Circular()
			samples *= float64(axis.In.Span-axis.In.First+axis.Out.Span) / 2
			padded *= float64(length)
			if !axis.IsIdentity() {
				transformed *= float64(length)
			}
		}
		rows := float64(s.Axes[0].Taps * s.Axes[1].Taps)
		passes := samples
		switch p.route {
		case compute.FFTRoute:
			total += padded * rates.FFT * math.Log2(transformed)
			passes = 2 * padded
		case compute.SeparableRoute:
			total += samples * (rates.Line + rates.Tap*float64(len(s.PSF)+len(s.RowPSF)))
		default:
			total += samples * (rates.Line*rows + rates.Tap*float64(len(s.PSF)))
		}
		if rates.Traffic != nil {
			passes = rates.Traffic(p.route, s) / float64(8*s.Components)
		}
		total += rates.Pass * passes
	}
	return total
}
