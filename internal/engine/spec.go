// Package engine builds a problem for the solvers from an operator, a data term and a prior, on any
// backend. It centres and scales the data inside; everything it reports is in the caller's units.
// Package models is its public face.
package engine

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Image is an array on the host.
type Image = volume.Image

// Boundary says what lies beyond the edge of a blurred image.
type Boundary = compute.Boundary

// The boundaries.
const (
	// Extend treats the outside as unknown and solves for it too.
	Extend   = compute.Valid
	Reflect  = compute.Reflect
	Periodic = compute.Periodic
)

// Boundaries holds each under the name that users know. The empty name gives the default.
var Boundaries = map[string]Boundary{"extend": Extend, "reflect": Reflect, "periodic": Periodic}

// MaxFactor keeps the result's extent far from overflow.
const MaxFactor = 64

// Spec states F(x) = data(Ax) + Lambda*Prior(x) + (Ridge/2)|x|^2, where A blurs by PSF and bins by
// Factor. The zero value is ROF with no smoothing.
type Spec struct {
	Fidelity compute.Fidelity
	// Background is added to Ax by the terms for counts, unless the observation has its own.
	Background float64
	// NonNegative constrains x >= Floor. Some data terms imply it.
	NonNegative bool
	// Floor, unless it is 0, needs NonNegative and no ridge. The prior is then taken of x - Floor, and it replaces Surround.
	Floor float64
	// LocalFloor raises that floor, from 0, to the lower envelope of the data. It needs a PSF of one plane.
	LocalFloor bool

	// PSF has one component, sums to one and is centred at size/2. See Blurred.
	PSF Image
	// ComponentPSFs may hold the taps of one PSF for each component, with PSF as their mean. They count
	// only while they have its size, so a model that is given a smaller PSF blurs all components alike.
	ComponentPSFs [][]float64
	Boundary      Boundary
	// Margin, unless it is nil, limits how far beyond the edge Extend solves. The scene further out is taken
	// to be at the level Surround, or at 0 if the prior or the data term would not allow for that.
	Margin   *[3]int
	Surround float64
	// Factor is the upscaling of height and width; 0 and 1 mean none.
	Factor int

	// Prior is TV if it is nil.
	Prior         Prior
	Lambda, Ridge float64
}

// Term describes the data term.
func (s Spec) Term() DataTerm { return dataTerms[s.Fidelity] }

// Constrained reports that the domain is x >= Floor.
func (s Spec) Constrained() bool { return s.NonNegative || s.Term().Constrained }

// Lower is the least value that x may take.
func (s Spec) Lower() float64 {
	if s.Constrained() {
		return s.Floor
	}
	return unbounded
}

// Blurred reports that A convolves. A PSF of one sample, like none, does not.
func (s Spec) Blurred() bool { return len(s.PSF.Data) > 1 }

// Direct reports that each sample of x is observed as it is, or not at all.
func (s Spec) Direct() bool { return !s.Blurred() && s.Factor <= 1 }

// Stated is the prior, whatever its weight.
func (s Spec) Stated() Prior {
	if s.Prior == nil {
		return TV{}
	}
	return s.Prior
}

// Penalised reports that the prior is part of the objective.
func (s Spec) Penalised() bool { return s.Lambda != 0 && s.Prior != NoPrior{} }

// Penalty is the prior in force.
func (s Spec) Penalty() Prior {
	if !s.Penalised() {
		return NoPrior{}
	}
	return s.Stated()
}
