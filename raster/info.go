package raster

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/raster/internal/fits"
	"github.com/gpufista/gpufista/raster/internal/format"
	"github.com/gpufista/gpufista/raster/internal/grid"
	"github.com/gpufista/gpufista/raster/internal/sample"
)

// Info describes an image.
//
// It also carries, in unexported fields, the metadata of the file that it came from: the
// FITS header, the optics, the time step, the colour profile and the history.
// To keep those, describe an output with a changed copy of its input's Info.
type Info struct {
	// Shape is the length of each axis, slowest first.
	Shape []int
	// Axes has one of the letters T, C, Z, Y, X and S for each axis. Functions
	// that take an Info guess the axes from the shape if it is empty.
	Axes string
	// AxesGuessed says that neither the file nor the caller named the axes.
	AxesGuessed bool
	// Type is the type of the samples.
	Type Type
	// Spacing is the distance between samples along Z, Y and X; 0 is unknown.
	Spacing [3]float64
	// Unit is the unit of Spacing, such as "µm". It may be empty.
	Unit string
	// Alpha says that the last sample along S is opacity.
	Alpha bool
	// Storage names the file's format and its variant, for people.
	Storage string
	// Notes tell the user what was done in reading that they might not expect.
	Notes []string

	meta format.Meta
}

// Len returns the number of samples.
func (i Info) Len() int { return grid.Count(i.Shape) }

// Length returns the length of the axis with that letter, or 1 if there is none.
func (i Info) Length(axis byte) int { return i.header().Length(axis) }

// Upscaled describes the same field of view with factor times as many samples
// along Y and X. The spacing and a FITS header's coordinates follow.
func (i Info) Upscaled(factor int) Info { return i.resampled(max(factor, 1), 1) }

// Binned is the reverse of [Info.Upscaled]. Rows and columns that fill no whole
// bin are left out at the far edge.
func (i Info) Binned(factor int) Info { return i.resampled(1, max(factor, 1)) }

func (i Info) resampled(up, down int) Info {
	if i = i.clone(); up == down {
		return i
	}
	if i.Axes == "" {
		i.Axes, i.AxesGuessed = format.GuessAxes(i.Shape), true
	}
	scales := slices.Repeat([]float64{1}, len(i.Shape))
	for n, letter := range "YX" {
		if axis := strings.IndexRune(i.Axes, letter); axis >= 0 && axis < len(i.Shape) {
			i.Shape[axis] = i.Shape[axis] * up / down
			i.move(1+n, (float64(down)/float64(up)-1)/2) // to the middle of the new first sample
			i.Spacing[1+n] = i.Spacing[1+n] * float64(down) / float64(up)
			i.meta.Print[n] = i.meta.Print[n] * float64(up) / float64(down)
			scales[axis] = float64(up) / float64(down)
		}
	}
	if len(i.Axes) == len(i.Shape) {
		i.meta.Cards = i.cards().Regrid(nil, grid.Permute(scales, fits.Order(i.Axes)))
	}
	return i
}

// cropped describes a region of the image.
func (i Info) cropped(origin, size []int) Info {
	for axis, letter := range []byte(i.Axes) {
		switch first, n := origin[axis], size[axis]; {
		case n == i.Shape[axis]:
			continue
		case letter == 'S':
			i.Alpha = i.Alpha && first+n == i.Shape[axis]
		case letter == 'C' && len(i.meta.Channels) == i.Shape[axis]:
			i.meta.Channels = i.meta.Channels[first:][:n]
		case strings.IndexByte("ZYX", letter) >= 0:
			i.move(strings.IndexByte("ZYX", letter), float64(first))
		}
		if strings.IndexByte("TCZ", letter) >= 0 {
			i.meta.Planes, i.meta.Labels = nil, nil
		}
	}
	if slices.Max(origin) > 0 && i.meta.Cards != nil {
		i.meta.Cards = i.cards().Regrid(grid.Permute(origin, fits.Order(i.Axes)), nil)
	}
	i.Shape = size
	return i.clone()
}

// move shifts the image's position, if it has one, by so many samples along Z, Y or X.
func (i *Info) move(axis int, samples float64) {
	if i.meta.Position != nil {
		moved := *i.meta.Position
		moved.ZYX[axis] += format.ConvertLength(samples*i.Spacing[axis], i.Unit, moved.Unit)
		i.meta.Position = &moved
	}
}

// transposed describes the image whose axis n is axis order[n] of this one.
func (i Info) transposed(order []int) Info {
	numbered := fits.Order(i.Axes)
	i.Shape, i.Axes = grid.Permute(i.Shape, order), string(grid.Permute([]byte(i.Axes), order))
	i.meta.Cards = i.cards().Renumber(numbered, grid.Permute(order, fits.Order(i.Axes)))
	return i
}

func (i Info) cards() fits.Cards { return i.meta.Cards }

func (i Info) clone() Info {
	i.Shape, i.Notes = slices.Clone(i.Shape), slices.Clone(i.Notes)
	return i
}

// complete returns a checked copy of i that has axes.
func (i Info) complete() (Info, error) {
	i = i.clone()
	if _, ok := grid.Product(i.Shape...); !ok {
		return i, fmt.Errorf("the shape %v is impossible", i.Shape)
	}
	switch {
	case len(i.Shape) == 0 || i.Len() == 0:
		return i, fmt.Errorf("the shape %v has no samples", i.Shape)
	case len(i.Shape) > format.MaxRank:
		return i, format.Unsupportedf("%d axes; the most is %d", len(i.Shape), format.MaxRank)
	case i.Type.Size() == 0:
		return i, errors.New("the image has no sample type")
	case slices.ContainsFunc(i.Spacing[:], func(x float64) bool { return !(x >= 0) || math.IsInf(x, 0) }):
		return i, fmt.Errorf("the spacing %v is negative or not finite", i.Spacing)
	}
	if i.Axes == "" {
		i.Axes, i.AxesGuessed = format.GuessAxes(i.Shape), true
	}
	i.Alpha = i.Alpha && i.Length('S') > 1
	return i, checkAxes(i.Axes, i.Shape)
}

func (i Info) header() format.Header {
	return format.Header{
		Shape: i.Shape, Axes: i.Axes, AxesGuessed: i.AxesGuessed, Type: sample.Type(i.Type),
		Spacing: i.Spacing, Unit: i.Unit, Alpha: i.Alpha, Storage: i.Storage, Notes: i.Notes, Meta: i.meta,
	}
}

func infoOf(h format.Header) Info {
	return Info{
		Shape: h.Shape, Axes: h.Axes, AxesGuessed: h.AxesGuessed, Type: Type(h.Type),
		Spacing: h.Spacing, Unit: h.Unit, Alpha: h.Alpha, Storage: h.Storage, Notes: h.Notes, meta: h.Meta,
	}
}
