// Package psf makes point-spread functions from descriptions, and prepares measured ones.
//
// A description is a kind, a colon and its parameters, in order or by name:
//
//	gaussian:1.5
//	gaussian:3x1.2x1.2,size=25x11x11
//	born-wolf:na=1.4,wavelength=520nm,index=1.515
//
// [Help] lists the kinds. Every PSF that this package returns sums to one, and is meant to be
// convolved about index size/2 of each axis.
package psf

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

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
	// Notes say what was done or assumed, and Warnings what may spoil a result.
	Notes, Warnings []string

	// voxel is in micrometres; 0 is unknown.
	voxel [3]float64
}

// Options say what a PSF is for, and how to prepare it.
type Options struct {
	// Image describes the grid that the PSF will blur: for upscaling, the fine one. It decides
	// whether a description is flat or deep, and supplies the voxel size. It may be left empty.
	Image raster.Info
	// Recentre moves a measured PSF that is off centre, or wrapped into the corners, to the centre.
	Recentre bool
	// Oversampling is how many samples of a measured PSF span one pixel along Y and along X.
	// They are binned. 0 means 1.
	Oversampling int
}

// Load returns the PSF that spec describes, or reads and prepares the file that it names.
func Load(spec string, o Options) (*PSF, error) {
	if IsDescription(spec) {
		return Make(spec, o)
	}
	measured, err := readMeasured(spec, o)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the PSF %q is neither a file nor one of %s", spec, kindNames())
	}
	if err != nil {
		return nil, err
	}
	p, err := Prepare(measured, o)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", spec, err)
	}
	return p, nil
}

// IsDescription reports whether spec starts with the name of a kind of PSF, and names no file.
func IsDescription(spec string) bool {
	name, _, _ := strings.Cut(spec, ":")
	if _, ok := findKind(name); !ok {
		return false
	}
	_, err := os.Stat(spec)
	return err != nil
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
func (p *PSF) String() string {
	if p.Extent[0] == 1 {
		return shapeText(p.Extent[1:])
	}
	return shapeText(p.Extent[:])
}

func newPSF(extent [3]int) *PSF {
	return &PSF{Extent: extent, Data: make([]float64, extent[0]*extent[1]*extent[2])}
}

// each visits every sample with its offset from the centre along Z, Y and X.
func (p *PSF) each(visit func(i int, at [3]int)) {
	i := 0
	for z := range p.Extent[0] {
		for y := range p.Extent[1] {
			for x := range p.Extent[2] {
				visit(i, [3]int{z - p.Extent[0]/2, y - p.Extent[1]/2, x - p.Extent[2]/2})
				i++
			}
		}
	}
}

// add adds a value at an offset from the centre, unless that lies outside.
func (p *PSF) add(at [3]int, value float64) {
	i := 0
	for axis, n := range p.Extent {
		j := at[axis] + n/2
		if j < 0 || j >= n {
			return
		}
		i = i*n + j
	}
	p.Data[i] += value
}

func (p *PSF) notef(format string, args ...any) {
	p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
}

func (p *PSF) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

func shapeText(shape []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", "x")
}

// rank is the number of spatial axes of the image, and 0 if there is no image.
func (o Options) rank() int {
	switch axes := o.Image.Axes; {
	case len(o.Image.Shape) == 0:
		return 0
	case axes == "":
		return min(len(o.Image.Shape), 3)
	case strings.Contains(axes, "Z"):
		return 3
	case strings.Contains(axes, "Y"):
		return 2
	}
	return 1
}

// imageExtent is the image's length along Z, Y and X, and zero if there is no image.
func (o Options) imageExtent() (extent [3]int) {
	shape := o.Image.Shape
	if len(shape) == 0 {
		return extent
	}
	for axis, letter := range "ZYX" {
		i := strings.IndexRune(o.Image.Axes, letter)
		if o.Image.Axes == "" {
			i = len(shape) - 3 + axis
		}
		extent[axis] = 1
		if i >= 0 && i < len(shape) {
			extent[axis] = shape[i]
		}
	}
	return extent
}

// forImage names the image in a message.
func (o Options) forImage() string {
	if len(o.Image.Shape) == 0 {
		return ""
	}
	return " for the image of shape " + strings.TrimSpace(shapeText(o.Image.Shape)+" "+o.Image.Axes)
}

// micrometres holds the length of each unit.
var micrometres = map[string]float64{
	"nm": 1e-3, "nanometer": 1e-3, "nanometre": 1e-3,
	"um": 1, "µm": 1, "μm": 1, "micron": 1, "microns": 1, "micrometer": 1, "micrometre": 1,
	"mm": 1e3, "millimeter": 1e3, "millimetre": 1e3,
}

// voxelOf returns an image's spacing in micrometres. It is zero unless the unit is a microscope's.
func voxelOf(info raster.Info) (voxel [3]float64) {
	for axis, spacing := range info.Spacing {
		voxel[axis] = spacing * micrometres[strings.ToLower(info.Unit)]
	}
	return voxel
}
