package volume

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Transform returns the discrete Fourier transform of an image of one component, unscaled. It serves the estimates
// on the host; the backends have their own.
func (m Image) Transform() []complex128 {
	values, extent, stride := make([]complex128, len(m.Data)), m.Shape.Extent(), 1
	for i, v := range m.Data {
		values[i] = complex(v, 0)
	}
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
	return values
}

// AddPower adds the squared magnitude of the image's transform to a sum.
func (m Image) AddPower(sum []float64) {
	for i, c := range m.Transform() {
		sum[i] += real(c)*real(c) + imag(c)*imag(c)
	}
}

// Frequency is that of coefficient i among n, in cycles per sample.
func Frequency(i, n int) float64 { return float64((i+n/2)%n-n/2) / float64(n) }

// Tukey returns the window of a plane that tapers over a share of each side. A share of 1 gives Hann's.
func Tukey(height, width int, share float64) []float64 {
	taper := func(i, n int) float64 {
		return math.Pow(math.Sin(math.Pi/2*min(float64(2*min(i, n-1-i)+1)/(share*float64(n)), 1)), 2)
	}
	window := make([]float64, height*width)
	for i := range window {
		window[i] = taper(i/width, height) * taper(i%width, width)
	}
	return window
}
