package psf

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/raster"
)

// micrometres holds the length of each unit.
var micrometres = map[string]float64{
	"nm": 1e-3, "nanometer": 1e-3, "nanometre": 1e-3,
	"um": 1, "µm": 1, "μm": 1, "micron": 1, "microns": 1, "micrometer": 1, "micrometre": 1,
	"mm": 1e3, "millimeter": 1e3, "millimetre": 1e3,
}

const arcseconds = "arcsec"

// voxelOf returns an image's spacing in micrometres. It is zero unless the unit is a microscope's.
func voxelOf(info raster.Info) (voxel [3]float64) {
	for axis, spacing := range info.Spacing {
		voxel[axis] = spacing * micrometres[strings.ToLower(info.Unit)]
	}
	return voxel
}

// plateScale returns the size of a FITS image's pixels on the sky in arcseconds, or zero.
func plateScale(info raster.Info) (scale [3]float64) {
	number := func(key string) float64 {
		text, _ := info.Card(key)
		v, _ := strconv.ParseFloat(strings.Replace(text, "D", "E", 1), 64) // What is no number is unknown.
		return v
	}
	// Other coordinates have steps too, often a mere 1.
	if kind, _ := info.Card("CTYPE1"); len(kind) < 8 || kind[4] != '-' {
		size := math.Abs(cmp.Or(number("PIXSCALE"), number("PIXELSCL"), number("PIXSCAL1"), number("SECPIX")))
		return [3]float64{0, size, size}
	}
	for axis, n := range map[int]string{1: "2", 2: "1"} {
		degrees := math.Hypot(number("CD1_"+n), number("CD2_"+n))
		if degrees == 0 {
			degrees = math.Abs(number("CDELT" + n))
			if _, turned := info.Card("PC" + n + "_" + n); turned {
				degrees = math.Hypot(number("CDELT1")*number("PC1_"+n), number("CDELT2")*number("PC2_"+n))
			}
		}
		scale[axis] = 3600 * degrees
	}
	return scale
}

// spacings returns the spacing of a measured PSF and that of the image, in a unit that both have. 0 is unknown.
func (p *PSF) spacings(measured raster.Info, o Options) (ours, theirs [3]float64, unit string) {
	switch {
	case p.voxel[2] > 0:
		return p.voxel, voxelOf(o.Image), "µm"
	case measured.Unit != "" && measured.Unit == o.Image.Unit:
		ours, theirs, unit = measured.Spacing, o.Image.Spacing, measured.Unit
	default:
		ours, theirs, unit = plateScale(measured), plateScale(o.Image), arcseconds
		if o.Source != nil {
			// Of the cards, only the coordinates follow an image that is upscaled.
			theirs = plateScale(o.Source.Describe())
			floats.Scale(1/o.factor(), theirs[:])
		}
	}
	q := float64(max(o.Oversampling, 1))
	return [3]float64{ours[0], q * ours[1], q * ours[2]}, theirs, unit
}

// spacingText gives a spacing as ZxYxX, or as YxX if that along Z is 0.
func spacingText(spacing [3]float64, unit string) string {
	text := fmt.Sprintf("%.4gx%.4g %s", spacing[1], spacing[2], unit)
	if spacing[0] > 0 {
		text = fmt.Sprintf("%.4gx%s", spacing[0], text)
	}
	return text
}
