package estimate

import (
	"context"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// Mismatch says how well a PSF explains the spectrum of an image, and what kind of scene that shows.
type Mismatch struct {
	// Factor, of at least 1, is that by which the PSF's error raises the noise of a deconvolution.
	Factor float64
	// Certain says that there is more than noise where the PSF passes nothing. No scene can explain that.
	Certain bool
	// Starry says that the greatest contrasts are bright points, as stars or beads are.
	Starry bool
	// Points says that there is little else.
	Points bool
}

// Notable reports that the PSF should count as inexact.
func (m Mismatch) Notable() bool { return m.Factor > 1 }

// MeasureMismatch sets the source's Mismatch, unless that is known. It finds none under a PSF with depth, or if the
// planes are too small or have too many holes for a spectrum.
func (s *Source) MeasureMismatch(ctx context.Context, spec engine.Spec) (err error) {
	if s.Mismatch == (Mismatch{}) {
		s.Mismatch, err = s.fitSpectrum(ctx, spec)
	}
	return err
}

func (s *Source) fitSpectrum(ctx context.Context, spec engine.Spec) (Mismatch, error) {
	found, side := Mismatch{Factor: 1}, 256
	for side > min(s.Shape.Height, s.Shape.Width) {
		side = side / 16 * 15
	}
	if side < 30 || !spec.Blurred() || spec.PSF.Shape.Depth > 1 {
		return found, nil
	}
	grid := [3]int{1, side, side}
	crops, err := s.survey(ctx, grid, spectra.candidates)
	crops = busiest(crops)
	power := periodogram(crops, side)
	if power == nil {
		return found, err
	}
	b := newBand(power, transferPower(spec.PSF, spec.Factor, grid), side)
	if !(slices.Min(b.power) > 0) {
		return found, nil
	}
	exact := b.refit(b.firstFit(), blurError{1, mismatch.leastStray})
	found.Starry = skewOf(crops, spec.Width()) > scenes.starrySkew
	found.Points = found.Starry && exact.theta[slopeTerm] > scenes.pointSlope
	if slices.Min(b.transfer) >= mismatch.stopband {
		return found, nil
	}
	variance, err := s.noiseWithin(crops)
	found.Certain = exact.excessNoise(variance) > mismatch.least
	if found.Certain || exact.theta[curvatureTerm] > mismatch.softCurvature {
		found.Factor = b.noiseFactor(exact, variance)
	}
	return found, err
}

// skewOf sums the cubes of a Laplacian, over the sum of their absolute values. That is 0.88 for bright points as wide as the
// lag, 0.6 for bright lines and 0 for edges or noise.
func skewOf(crops []crop, lag int) float64 {
	var signed, total float64
	for _, crop := range crops {
		for _, d := range crop.Laplacian(lag).Data {
			if known(d) {
				signed, total = signed+d*d*d, total+math.Abs(d*d*d)
			}
		}
	}
	return signed / total
}

// noiseWithin is the noise's variance in the middle of the crops, where the window is near 1. It is infinite
// unless that is also the noise's power at every frequency.
func (s *Source) noiseWithin(crops []crop) (variance float64, err error) {
	n := s.Noise
	if n.Sigma == 0 || !n.Correlation.White() {
		return math.Inf(1), nil
	}
	sum, count := 0.0, 0.0
	for _, crop := range crops {
		var precision volume.Image
		if s.Precision != nil {
			if precision, err = s.Precision(crop.frame, crop.Box()); err != nil {
				return 0, err
			}
		}
		middle := crop.Box().Padded([3]int{0, -crop.Shape.Height / 4, -crop.Shape.Width / 4})
		precision = precision.Shrunk(middle)
		for i, v := range crop.Crop(middle).Data {
			own := n.Variance(v)
			if !precision.Empty() {
				own /= precision.Data[i]
			}
			if volume.Finite(own) {
				sum, count = sum+own, count+1
			}
		}
	}
	return max(sum/max(count, 1), n.Sigma*n.Sigma), nil
}
