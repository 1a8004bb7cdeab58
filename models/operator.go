package models

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
)

// Operator is the forward model A: a convolution, then a binning. The zero value is the identity.
type Operator struct {
	// PSF has one component, sums to one, and is centred at size/2 along each axis. A flat PSF blurs each
	// plane of a volume alone.
	PSF      Image
	Boundary Boundary
	// Bin averages blocks of Bin by Bin pixels, so x is that many times as high and as wide as the data. 0 means 1.
	Bin int
}

// Boundary says what a convolution sees beyond the edge of x.
type Boundary int

// The boundaries.
const (
	// Extend treats the outside as unknown, and solves for it too.
	Extend Boundary = iota
	// Reflect mirrors x, repeating the sample at the edge.
	Reflect
	// Periodic wraps around.
	Periodic
)

// Apply returns Ax. Under [Extend], x is taken to go on as at its edge. Rows and columns that do not
// fill a bin are dropped.
func (a Operator) Apply(device *Device, x Image) (Image, error) {
	var spec engine.Spec
	backend, err := backendOf(device)
	if err = cmp.Or(err, a.state(&spec)); err != nil {
		return Image{}, err
	}
	seen, err := engine.Observe(backend, x.volume(), spec)
	if err != nil {
		backend.Reset() // The device can still take a smaller image.
		return Image{}, err
	}
	return imageOf(seen), nil
}

func (a Operator) state(s *engine.Spec) error {
	boundaries := map[Boundary]engine.Boundary{Extend: engine.Extend, Reflect: engine.Reflect, Periodic: engine.Periodic}
	boundary, known := boundaries[a.Boundary]
	switch {
	case !known:
		return fmt.Errorf("the boundary %d is not Extend, Reflect or Periodic", a.Boundary)
	case a.Bin < 0 || a.Bin > engine.MaxFactor:
		return fmt.Errorf("the bin must be from 1 to %d, not %d", engine.MaxFactor, a.Bin)
	case a.PSF.Data != nil && !(math.Abs(floats.Sum(a.PSF.Data)-1) < 1e-6):
		return errors.New("the PSF's samples must be finite and sum to one")
	}
	s.PSF, s.Boundary, s.Factor = a.PSF.volume(), boundary, a.Bin
	return nil
}
