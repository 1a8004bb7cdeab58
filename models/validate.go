package models

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// MaxLevels keeps the padding of a wavelet domain within reason.
const MaxLevels = 12

// Validate reports the first thing wrong with the spec, for data of this shape.
func (s Spec) Validate(data compute.Shape) error {
	if min(data.Components, data.Depth, data.Height, data.Width) < 1 {
		return fmt.Errorf("the image is empty (%v)", data)
	}
	for _, v := range []struct {
		name  string
		value float64
	}{
		{"lambda", s.Lambda}, {"ridge", s.Ridge}, {"huber", s.Huber}, {"background", s.Background}, {"factor", float64(s.Factor)},
		{"an axis weight", min(s.AxisWeights[0], s.AxisWeights[1], s.AxisWeights[2])},
		{"an axis weight", max(s.AxisWeights[0], s.AxisWeights[1], s.AxisWeights[2])},
	} {
		if !finite(v.value) || v.value < 0 {
			return fmt.Errorf("%s must be finite and not negative, not %v", v.name, v.value)
		}
	}
	return cmp.Or(s.validatePSF(), s.validateWavelet(), s.validateBackground(data))
}

func (s Spec) validatePSF() error {
	if s.PSF.Data != nil && (s.PSF.Shape.Components != 1 || len(s.PSF.Data) != s.PSF.Shape.Len()) {
		return fmt.Errorf("the PSF has %d samples for a shape of %v, and must have one channel", len(s.PSF.Data), s.PSF.Shape)
	}
	return nil
}

func (s Spec) validateWavelet() error {
	switch {
	case s.Prior != Wavelet:
		return nil
	case s.WaveletFamily != "haar" && s.WaveletFamily != "db4":
		return fmt.Errorf("the wavelet %q is not haar or db4", s.WaveletFamily)
	case s.Levels < 1 || s.Levels > MaxLevels:
		return fmt.Errorf("levels must be from 1 to %d, not %d", MaxLevels, s.Levels)
	}
	return nil
}

func (s Spec) validateBackground(data compute.Shape) error {
	if s.BackgroundImage != nil && len(s.BackgroundImage) != data.Len() {
		return fmt.Errorf("the background has %d samples and the image %d", len(s.BackgroundImage), data.Len())
	}
	for _, b := range s.BackgroundImage {
		if !finite(b) || b < 0 {
			return fmt.Errorf("the background must be finite and not negative, but holds %v", b)
		}
	}
	if s.Fidelity == compute.SmoothKL && s.leastBackground() == 0 {
		return errors.New("the kl-smooth data term divides by the background, which must be above 0")
	}
	return nil
}

// validateCounts checks what the Poisson terms assume of the data.
func (s Spec) validateCounts(data []float64) error {
	if !s.poisson() {
		return nil
	}
	for i, z := range data {
		if z < 0 && finite(z) {
			return fmt.Errorf("counts cannot be negative, but the image holds %v", z)
		}
		if s.Fidelity == compute.WLS && z+s.backgroundAt(i) == 0 {
			return errors.New("the wls data term divides by the count plus the background, which is 0 here: give a background above 0")
		}
	}
	return nil
}

func finite(v float64) bool { return !math.IsNaN(v - v) }
