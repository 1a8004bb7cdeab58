package raster

import (
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/format"
)

// Optics is what a file says of the microscope that took it. Zero values are unknown.
type Optics struct {
	// Aperture is the objective's numerical aperture.
	Aperture float64
	// Magnification is the objective's.
	Magnification float64
	// Immersion is OME's word for the medium: Oil, Water, WaterDipping, Air, Glycerol, Multi or Other.
	Immersion string
	// ImmersionIndex is the medium's refractive index, if the file states it.
	ImmersionIndex float64
	// Channels has one entry for each index of C, or one for an image without that axis.
	Channels []Channel
}

// Channel is what a file says of one channel. Zero values are unknown.
type Channel struct {
	// Name is the user's, such as "DAPI".
	Name string
	// Mode is OME's word for the acquisition mode, such as WideField,
	// LaserScanningConfocalMicroscopy, SpinningDiskConfocal, MultiPhotonMicroscopy or SPIM.
	Mode string
	// Excitation and Emission are wavelengths in nanometres.
	Excitation, Emission float64
	// Pinhole is its diameter in micrometres, as the file states it: as a rule the physical
	// one, not that projected into the sample.
	Pinhole float64
}

// Optics returns what the image's file says of the microscope.
func (i Info) Optics() Optics {
	a := i.header().Acquisition()
	o := Optics{
		Aperture: a.Objective.Aperture, Magnification: a.Objective.Magnification,
		Immersion: a.Objective.Immersion, ImmersionIndex: a.Objective.Index, Channels: make([]Channel, i.Length('C')),
	}
	for n, c := range a.Channels {
		o.Channels[n] = Channel{Name: c.Name, Mode: c.Mode, Excitation: c.Excitation, Emission: c.Emission, Pinhole: c.Pinhole}
	}
	return o
}

// WithOptics returns the Info with other optics, which files written from it keep.
func (i Info) WithOptics(o Optics) Info {
	known := format.Positive
	channels := i.header().Channels()
	given := make([]Channel, len(channels))
	copy(given, o.Channels)
	for n, c := range given {
		channels[n] = format.Channel{
			Name: c.Name, Mode: c.Mode, Excitation: known(c.Excitation), Emission: known(c.Emission), Pinhole: known(c.Pinhole),
			Colour: channels[n].Colour, Table: channels[n].Table,
		}
	}
	i = i.clone()
	i.meta.Channels, i.meta.Objective = channels, format.Objective{
		Aperture: known(o.Aperture), Magnification: known(o.Magnification), Immersion: o.Immersion, Index: known(o.ImmersionIndex),
	}
	return i
}

// Channel describes index c of the axis C alone, with its name and wavelengths. The axis stays,
// with length 1. If there is no such index, the Info is unchanged.
func (i Info) Channel(c int) Info {
	axis := strings.IndexByte(i.Axes, 'C')
	if axis < 0 || len(i.Axes) != len(i.Shape) || c < 0 || c >= i.Shape[axis] {
		return i.clone()
	}
	origin, size := make([]int, len(i.Shape)), slices.Clone(i.Shape)
	origin[axis], size[axis] = c, 1
	one := i.cropped(origin, size)
	one.meta.Planes = nil
	for _, plane := range i.meta.Planes {
		if plane.C == c {
			plane.C = 0
			one.meta.Planes = append(one.meta.Planes, plane)
		}
	}
	return one
}
