package psf

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// mostNodes bounds the quadrature of a pupil. More are asked for only by lengths in the wrong unit.
const mostNodes = 1e4

// legendre returns the Gauss-Legendre rule of n nodes from 0 to end. It is exact to rounding once it has a node
// for every two radians of the integrand's phase.
func legendre(n int, end float64) (nodes, weights []float64) {
	nodes, weights = make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, end)
	return nodes, weights
}

// pupil is a quadrature over the rings of a round aperture.
type pupil struct {
	// frequency is each ring's lateral wavenumber, and area its weight.
	frequency, area []float64
}

// intensity returns the scalar diffraction integral |Σ area J0(frequency r) exp(i phase)|² in so many planes.
func (p pupil) intensity(planes int, phase func(ring, plane int) float64) radial {
	rings := len(p.area)
	cosines, sines := make([]float64, planes*rings), make([]float64, planes*rings)
	for i := range cosines {
		sines[i], cosines[i] = math.Sincos(phase(i%rings, i/rings))
	}
	amplitude := make([]float64, rings)
	return func(r float64) []float64 {
		for ring, k := range p.frequency {
			amplitude[ring] = p.area[ring] * math.J0(k*r)
		}
		intensity := make([]float64, planes)
		for z := range intensity {
			re, im := floats.Dot(amplitude, cosines[z*rings:][:rings]), floats.Dot(amplitude, sines[z*rings:][:rings])
			intensity[z] = re*re + im*im
		}
		return intensity
	}
}
