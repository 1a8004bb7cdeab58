package volume

import (
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Transform replaces an array of an extent by its discrete Fourier transform, unscaled. It serves the estimates
// on the host; the backends have their own.
func Transform(values []complex128, extent [3]int) {
	stride := 1
	for _, length := range slices.Backward(extent[:]) {
		if length == 1 {
			continue
		}
		fft, line := fourier.NewCmplxFFT(length), make([]complex128, length)
		for k := range len(values) / length {
			start := k/stride*stride*length + k%stride
			for i := range line {
				line[i] = values[start+i*stride]
			}
			for i, c := range fft.Coefficients(line, line) {
				values[start+i*stride] = c
			}
		}
		stride *= length
	}
}
