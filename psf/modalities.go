package psf

import "math"

func gibsonLanni(a *arguments) *PSF {
	m, emission := a.microscope(), a.wavelength("wavelength")
	return m.render(a, modality{
		wavelength: emission, period: m.cutoffPeriod(emission),
		compose: func(lens func(float64) radial, _ []float64) radial { return lens(emission) },
	})
}

// The PSF of a microscope that sections optically ends within so many first axial zeros and Airy radii.
const (
	sectionedDepth  = 4
	sectionedRadius = 3
)

// confocal is the excitation's intensity, times the share of the emission that passes the pinhole.
func confocal(a *arguments) *PSF {
	m, excitation, emission := a.microscope(), a.wavelength("excitation"), a.wavelength("wavelength")
	ring := m.airyRadius(emission)
	pinhole := a.pinhole(2*ring) / 2
	period := m.cutoffPeriod(1 / (1/excitation + 1/emission))
	return m.render(a, modality{
		wavelength: emission, period: period, beyond: pinhole,
		depth: sectionedDepth * m.axialZero(emission) * max(1, pinhole/ring), radius: sectionedRadius*ring + pinhole,
		compose: func(lens func(float64) radial, _ []float64) radial {
			detected := lens(emission)
			if pinhole > 0 {
				detected = detected.throughPinhole(pinhole, m.cutoffPeriod(emission)).interpolated(m.cutoffPeriod(emission) / samplesPerPeriod)
			}
			return lens(excitation).times(detected)
		},
	})
}

// twoPhoton is the square of the excitation's intensity, detected with no pinhole.
func twoPhoton(a *arguments) *PSF {
	m, excitation := a.microscope(), a.wavelength("excitation")
	return m.render(a, modality{
		wavelength: excitation, period: m.cutoffPeriod(excitation / 2),
		depth: sectionedDepth * m.axialZero(excitation), radius: sectionedRadius * m.airyRadius(excitation),
		compose: func(lens func(float64) radial, _ []float64) radial { return lens(excitation).times(lens(excitation)) },
	})
}

// lightSheet is the detection lens's PSF, lit by a Gaussian sheet at its waist.
func lightSheet(a *arguments) *PSF {
	m, emission := a.microscope(), a.wavelength("wavelength")
	var thickness float64
	switch {
	case !a.has("sheet-na") && !a.has("excitation"):
		thickness = a.lengths("thickness", 1, "um")[0]
	case a.has("thickness"):
		a.failf("give the sheet's thickness, or its sheet-na and excitation, but not both")
	default:
		thickness = math.Sqrt(2*math.Ln2) * a.wavelength("excitation") / (math.Pi * a.positive("sheet-na"))
	}
	return m.render(a, modality{
		wavelength: emission, period: m.cutoffPeriod(emission), depth: 1.6 * thickness,
		compose: func(lens func(float64) radial, z []float64) radial {
			sheet := make([]float64, len(z))
			for i, d := range z {
				sheet[i] = math.Exp2(-4 * d * d / (thickness * thickness))
			}
			return lens(emission).times(func(float64) []float64 { return sheet })
		},
	})
}
