package compute

import (
	"errors"
	"fmt"
)

// Boundary says what a blur sees beyond the edge of its domain.
type Boundary int

// The boundaries.
const (
	// Valid keeps the outputs that see only the domain, so each axis shrinks by the PSF's size less
	// one. Output i is centred on input i + size - 1 - size/2.
	Valid Boundary = iota
	// Reflect mirrors with the edge sample repeated, as often as the PSF needs.
	Reflect
	// Periodic wraps.
	Periodic
)

// BlurRoute is a way to compute a convolution. All give the same operator.
type BlurRoute int

// The routes.
const (
	CheapestRoute BlurRoute = iota
	SeparableRoute
	DirectRoute
	FFTRoute
)

// ForwardModel describes how an image is observed: a window of the domain is cut out, blurred, then binned.
type ForwardModel struct {
	Domain Shape
	// Window is the extent kept, from the origin. Zero keeps the whole domain.
	Window [3]int
	// PSF is convolved as given, centred at index size/2 of each axis. Nil means no blur.
	PSF       []float64
	PSFExtent [3]int
	// ComponentPSFs, unless it is nil, replaces PSF by one of the same extent for each component.
	ComponentPSFs [][]float64
	Boundary      Boundary
	// Zeros is how many zeros a Valid blur sees before and after the window along each axis, each less
	// than the PSF's size. They stand for a scene that is dark out there, and cost less than samples.
	Zeros [3][2]int
	Route BlurRoute
	// Bin is the side of the blocks of height and width that are averaged. 0 and 1 mean none.
	Bin int
}

// Kept returns the extent of the window.
func (c ForwardModel) Kept() [3]int {
	extent := c.Domain.Extent()
	for axis, size := range c.Window {
		if size != 0 {
			extent[axis] = size
		}
	}
	return extent
}

// Blurred returns the shape of the image after the blur and before the binning.
func (c ForwardModel) Blurred() Shape {
	extent := c.Kept()
	if len(c.PSF) > 0 && c.Boundary == Valid {
		for axis := range extent {
			extent[axis] += c.Zeros[axis][0] + c.Zeros[axis][1] - (c.PSFExtent[axis] - 1)
		}
	}
	return c.Domain.WithExtent(extent)
}

// Range returns the shape of what the forward model records. Rows and columns that do not fill a bin are dropped.
func (c ForwardModel) Range() Shape {
	s := c.Blurred()
	s.Height /= max(c.Bin, 1)
	s.Width /= max(c.Bin, 1)
	return s
}

// Component returns the forward model of one component alone.
func (c ForwardModel) Component(k int) ForwardModel {
	if c.Domain.Components = 1; c.ComponentPSFs != nil {
		c.PSF, c.ComponentPSFs = c.ComponentPSFs[k], nil
	}
	return c
}

// Check reports why the forward model cannot be built, if so.
func (c ForwardModel) Check() error {
	window, psf := c.Domain.WithExtent(c.Kept()), Vector(1).WithExtent(c.PSFExtent)
	switch {
	case c.Domain.Empty():
		return errors.New("the forward model's domain is empty")
	case window.Empty() || window.Depth > c.Domain.Depth || window.Height > c.Domain.Height || window.Width > c.Domain.Width:
		return fmt.Errorf("a window of %v does not fit a domain of %v", window, c.Domain)
	case len(c.PSF) > 0 && (psf.Empty() || psf.Len() != len(c.PSF)):
		return fmt.Errorf("a PSF of %v cannot have %d samples", psf, len(c.PSF))
	case c.ComponentPSFs != nil && len(c.ComponentPSFs) != c.Domain.Components:
		return fmt.Errorf("%d PSFs cannot blur %d components", len(c.ComponentPSFs), c.Domain.Components)
	case !c.zerosFit():
		return fmt.Errorf("the zeros %v need a valid blur by a PSF that reaches across them", c.Zeros)
	case c.Blurred().Empty():
		return fmt.Errorf("a PSF of %v leaves no valid part of %v", psf, window)
	case c.Bin < 0 || c.Range().Empty():
		return fmt.Errorf("an image of %v cannot be binned by %d", c.Blurred(), c.Bin)
	}
	return nil
}

func (c ForwardModel) zerosFit() bool {
	for axis, ends := range c.Zeros {
		for _, zeros := range ends {
			if zeros < 0 || zeros > 0 && (len(c.PSF) == 0 || c.Boundary != Valid || zeros >= c.PSFExtent[axis]) {
				return false
			}
		}
	}
	return true
}
