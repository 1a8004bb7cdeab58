package compute

import (
	"errors"
	"fmt"
)

// Kept returns the extent of the window.
func (c Camera) Kept() [3]int {
	extent := c.Domain.Extent()
	for axis, size := range c.Window {
		if size != 0 {
			extent[axis] = size
		}
	}
	return extent
}

// Blurred returns the shape of the image after the blur and before the binning.
func (c Camera) Blurred() Shape {
	extent := c.Kept()
	if len(c.PSF) > 0 && c.Boundary == Valid {
		for axis := range extent {
			extent[axis] -= c.PSFExtent[axis] - 1
		}
	}
	return c.Domain.WithExtent(extent)
}

// Range returns the shape of what the camera records. Rows and columns that do not fill a bin are dropped.
func (c Camera) Range() Shape {
	s := c.Blurred()
	s.Height /= max(c.Bin, 1)
	s.Width /= max(c.Bin, 1)
	return s
}

// Check reports why the camera cannot be built, if so.
func (c Camera) Check() error {
	window, psf := c.Domain.WithExtent(c.Kept()), Vector(1).WithExtent(c.PSFExtent)
	switch {
	case c.Domain.empty():
		return errors.New("the camera's domain is empty")
	case window.empty() || window.Depth > c.Domain.Depth || window.Height > c.Domain.Height || window.Width > c.Domain.Width:
		return fmt.Errorf("a window of %v does not fit a domain of %v", window, c.Domain)
	case len(c.PSF) > 0 && (psf.empty() || psf.Len() != len(c.PSF)):
		return fmt.Errorf("a PSF of %v cannot have %d samples", psf, len(c.PSF))
	case c.Blurred().empty():
		return fmt.Errorf("a PSF of %v leaves no valid part of %v", psf, window)
	case c.Bin < 0 || c.Range().empty():
		return fmt.Errorf("an image of %v cannot be binned by %d", c.Blurred(), c.Bin)
	}
	return nil
}

func (s Shape) empty() bool { return min(s.Channels, s.Depth, s.Height, s.Width) < 1 }
