package psf

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/gpufista/gpufista/psf/internal/spot"
)

// Measures say how wide a PSF is.
type Measures struct {
	// FWHM is the full width at half maximum through the peak along Z, Y and X, in samples. It is 0 along an axis
	// on which the PSF does not fall to half.
	FWHM [3]float64
	// Voxel is the size of a sample in micrometres; 0 is unknown.
	Voxel [3]float64
	// Ellipticity is one less the ratio of the core's short axis to its long one, in the plane of Y and X. Angle is
	// that of the long axis, in degrees anticlockwise from the horizontal with the first row on top.
	Ellipticity, Angle float64
}

// Measure returns the PSF's widths.
func (p *PSF) Measure() Measures {
	m := p.image()
	measures := Measures{FWHM: spot.Widths(m), Voxel: p.voxel}
	if core, ok := spot.Core(m.Crop(m.Box().Plane(0, spot.Brightest(m)[0]))); ok && p.Extent[1] > 1 && p.Extent[2] > 1 {
		measures.Ellipticity, measures.Angle = core.Covariance.Ellipticity()
	}
	if measures.Ellipticity < 0.005 {
		measures.Angle = 0
	}
	return measures
}

// String gives the measures as a phrase.
func (m Measures) String() string {
	var pixels, lengths [3]float64
	for axis, width := range m.FWHM {
		pixels[axis], lengths[axis] = threeDigits(width), threeDigits(width*m.Voxel[axis])
	}
	text := "FWHM " + spacingText(pixels, "pixels")
	if lengths[2] > 0 {
		text += " (" + spacingText(lengths, "µm") + ")"
	}
	text += fmt.Sprintf(" and ellipticity %.2f", m.Ellipticity)
	if m.Ellipticity >= 0.02 {
		text += fmt.Sprintf(" at %.0f°", m.Angle)
	}
	return text
}

func threeDigits(x float64) float64 {
	if x <= 0 {
		return 0
	}
	return scalar.Round(x, 2-int(math.Floor(math.Log10(x))))
}
