// Package models builds a problem for the solvers from an operator, a data term and a prior, on any
// backend. It centres and scales the data inside; everything it reports is in the caller's units.
package models

import "github.com/gpufista/gpufista/internal/compute"

// Image is an array on the host, laid out as compute.Shape describes.
type Image struct {
	Shape compute.Shape
	Data  []float64
}

// NewImage returns an image of zeros.
func NewImage(s compute.Shape) Image { return Image{s, make([]float64, s.Len())} }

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
