// Package psf makes point-spread functions from descriptions, prepares measured ones, and finds them in images.
//
// A description is a kind, a colon and its parameters, in order or by name:
//
//	gaussian:1.5
//	gaussian:3x1.2x1.2,size=25x11x11
//	born-wolf:na=1.4,wavelength=520nm,index=1.515
//
// [Help] lists the kinds. [LoadChannels] takes whatever the flag --psf does, and gives each channel its own. Every
// PSF that this package returns sums to one, and is meant to be convolved about index size/2 of each axis.
package psf

import (
	"fmt"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// PSF is a point-spread function that is ready for use.
type PSF struct {
	// Extent is the length along Z, Y and X. A flat PSF has depth 1.
	Extent [3]int
	// Data holds the samples in row-major order. They sum to one.
	Data []float64
	// Description makes the same PSF again, with whatever was found or read from the image filled in.
	// It is empty for a measured one.
	Description string
	// Points is how many stars or beads were averaged to make it.
	Points int
	// Notes say what was done or assumed, and Warnings what may spoil a result.
	Notes, Warnings []string

	// voxel is in micrometres; 0 is unknown.
	voxel [3]float64
}

// Array returns the PSF as an image with the axes YX or ZYX. It shares the PSF's samples.
func (p *PSF) Array() (*raster.Array, error) {
	extent := p.Extent
	info := raster.Info{Shape: extent[:], Axes: "ZYX"}
	if extent[0] == 1 {
		info.Shape, info.Axes = extent[1:], "YX"
	}
	if p.voxel[2] > 0 {
		info.Spacing, info.Unit = p.voxel, "µm"
	}
	return raster.FromSamples(info, p.Data)
}

// String gives the PSF's size, such as 45x21x21.
func (p *PSF) String() string { return p.image().Shape.String() }

// image shares the PSF's samples, with the centre as sample 0.
func (p *PSF) image() volume.Image { return volume.Scalar(p.Extent, p.Data).Centred() }

// set takes the samples of an image that is centred on its sample 0.
func (p *PSF) set(m volume.Image) { p.Extent, p.Data = m.Shape.Extent(), m.Data }

// each visits every sample with its offset from the centre along Z, Y and X.
func (p *PSF) each(visit func(i int, at [3]int)) {
	i := 0
	for at := range volume.Centred(p.Extent).Points() {
		visit(i, at)
		i++
	}
}

func (p *PSF) notef(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

func (p *PSF) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}
