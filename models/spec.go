// Package models builds a problem for the solvers from an operator, a data term and a prior, on any
// backend. It centres and scales the data inside; everything it reports is in the caller's units.
package models

import (
	"cmp"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Image is an array on the host.
type Image = volume.Image

// Prior is the regulariser that lambda weights.
type Prior int

// The priors.
const (
	TV Prior = iota
	Wavelet
	L1
	NoPrior
)

// Boundary says what lies beyond the edge of a blurred image.
type Boundary int

// The boundaries.
const (
	// Extend treats the outside as unknown and solves for it too.
	Extend Boundary = iota
	Reflect
	Periodic
)

// Spec states F(x) = data(Ax) + Lambda*prior(x) + (Ridge/2)|x|^2, where A blurs by PSF, bins by
// Factor and drops the samples that are missing. The zero value is ROF with no smoothing.
type Spec struct {
	Fidelity compute.Fidelity
	// Background is added to Ax by the Poisson terms. BackgroundImage, of the data's shape, replaces it.
	Background      float64
	BackgroundImage []float64
	// NonNegative constrains x. The KL and WLS terms imply it.
	NonNegative bool

	// PSF has one channel, sums to one and is centred at size/2. One with no data means no blur.
	PSF      Image
	Boundary Boundary
	// Factor is the upscaling of height and width; 0 and 1 mean none.
	Factor int

	Prior         Prior
	Lambda, Ridge float64

	Anisotropic bool
	Huber       float64
	// AxisWeights multiply the differences along depth, height and width; 0 means 1.
	AxisWeights [3]float64

	// WaveletFamily is "haar" or "db4".
	WaveletFamily string
	Levels        int
}

func (s Spec) poisson() bool { return s.Fidelity != compute.Squares }

func (s Spec) constrained() bool {
	return s.NonNegative || s.Fidelity == compute.KL || s.Fidelity == compute.WLS
}

func (s Spec) blurred() bool { return len(s.PSF.Data) > 1 }

// direct reports that each sample of x is observed as it is, or not at all.
func (s Spec) direct() bool { return !s.blurred() && s.Factor <= 1 }

// prior is the prior in force.
func (s Spec) prior() Prior {
	if s.Lambda == 0 {
		return NoPrior
	}
	return s.Prior
}

// backgroundAt takes a pointer, since it is called for every sample.
func (s *Spec) backgroundAt(i int) float64 {
	switch {
	case s.Fidelity == compute.Squares:
		return 0
	case s.BackgroundImage != nil:
		return s.BackgroundImage[i]
	}
	return s.Background
}

func (s Spec) leastBackground() float64 {
	if len(s.BackgroundImage) > 0 {
		return slices.Min(s.BackgroundImage)
	}
	return s.Background
}

// tv returns the TV term in the given units.
func (s Spec) tv(u units) compute.TV {
	tv := compute.TV{Lambda: u.lambda(s.Lambda), Huber: s.Huber / u.scale, Anisotropic: s.Anisotropic}
	for axis, weight := range s.AxisWeights {
		tv.Weights[axis] = cmp.Or(weight, 1)
	}
	return tv
}
