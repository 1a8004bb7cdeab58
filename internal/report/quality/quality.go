// Package quality scores an image against a reference: PSNR, SSIM and the largest difference.
// Samples that are NaN or infinite in either image are left out.
package quality

import (
	"math"

	"github.com/gpufista/gpufista/internal/volume"
)

// Difference accumulates the pointwise error of two images, which may arrive in pieces.
type Difference struct {
	// Samples counts the pairs compared, and Skipped those with a value that is not finite.
	Samples, Skipped int64
	// Unmatched counts the skipped pairs in which one of the two values is finite.
	Unmatched int64
	Largest   float64

	sumOfSquares float64
}

// Add compares two slices of one length.
func (d *Difference) Add(a, b []float64) {
	var sum float64
	for i, x := range a {
		e := x - b[i]
		if !volume.Finite(e) {
			d.Skipped++
			if volume.Finite(x) || volume.Finite(b[i]) {
				d.Unmatched++
			}
			continue
		}
		d.Samples++
		sum += e * e
		d.Largest = max(d.Largest, math.Abs(e))
	}
	d.sumOfSquares += sum
}

// RMS is the root of the mean squared difference.
func (d *Difference) RMS() float64 { return math.Sqrt(d.sumOfSquares / float64(d.Samples)) }

// PSNR is in decibels, for values that span dataRange. It is +Inf for equal images.
func (d *Difference) PSNR(dataRange float64) float64 {
	if d.RMS() == 0 {
		return math.Inf(1)
	}
	return 20 * math.Log10(dataRange/d.RMS())
}

// PSNR compares two whole images.
func PSNR(a, b []float64, dataRange float64) float64 {
	var d Difference
	d.Add(a, b)
	return d.PSNR(dataRange)
}
