package estimate

import (
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/gpufista/gpufista/internal/compute/blur"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// norm measures an error of the prediction Ax by the error of x that it implies. Left as it is, the
// prediction hides the fine detail that the blur damps, and so favours too large a lambda. The norm
// undoes the blur as far as that is stable (Xue, Luisier and Blu, 2013).
type norm struct {
	shape volume.Shape
	// grid is the extent of the transforms, and emphasis the weight of each frequency. Without a blur it is nil.
	grid     [3]int
	emphasis []float64
	// hidden is the share of the frequencies that it cannot see.
	hidden float64
}

func newNorm(shape volume.Shape, spec engine.Spec) norm {
	n := norm{shape: shape}
	if !spec.Blurred() {
		return n
	}
	for axis, size := range shape.Extent() {
		n.grid[axis] = blur.FriendlyLength(size)
	}
	n.emphasis = n.power(spec.PSF, max(spec.Factor, 1))
	mean := 0.0
	for _, p := range n.emphasis {
		mean += p / float64(len(n.emphasis))
	}
	for i, p := range n.emphasis {
		ratio := (1 + scoring.lostPower*mean) / (p + scoring.lostPower*mean)
		n.hidden += scoring.lostPower * mean / (p + scoring.lostPower*mean) / float64(len(n.emphasis))
		n.emphasis[i] = p * ratio * ratio / float64(len(n.emphasis))
	}
	return n
}

// power is the spectrum of AA', scaled to be about 1 at frequency zero. Each of the fine samples within
// a bin reaches the data through a kernel of its own, and their powers add.
func (n norm) power(psf volume.Image, factor int) []float64 {
	power, e, bin := make([]float64, volume.Count(n.grid)), psf.Shape.Extent(), factor*factor
	for phase := range bin {
		kernel := make([]complex128, len(power))
		for i, tap := range psf.Data {
			z, y, x := i/(e[1]*e[2]), (i/e[2]%e[1]+phase/factor)/factor, (i%e[2]+phase%factor)/factor
			kernel[(z%n.grid[0]*n.grid[1]+y%n.grid[1])*n.grid[2]+x%n.grid[2]] += complex(tap, 0)
		}
		n.transform(kernel)
		for i, c := range kernel {
			power[i] += (real(c)*real(c) + imag(c)*imag(c)) / float64(bin)
		}
	}
	return power
}

// products returns <a, a> and <b, c>.
func (n norm) products(a, b, c []float64) (aa, bc float64) {
	if n.emphasis == nil {
		for i := range a {
			aa, bc = aa+a[i]*a[i], bc+b[i]*c[i]
		}
		return aa, bc
	}
	for start := 0; start < len(a); start += n.shape.Pixels() {
		fa, fb, fc := n.spectrum(a[start:]), n.spectrum(b[start:]), n.spectrum(c[start:])
		for i, w := range n.emphasis {
			aa += w * (real(fa[i])*real(fa[i]) + imag(fa[i])*imag(fa[i]))
			bc += w * (real(fb[i])*real(fc[i]) + imag(fb[i])*imag(fc[i]))
		}
	}
	return aa, bc
}

// spectrum transforms one channel.
func (n norm) spectrum(channel []float64) []complex128 {
	padded, s := make([]complex128, volume.Count(n.grid)), n.shape
	for row := range s.Depth * s.Height {
		start := (row/s.Height*n.grid[1] + row%s.Height) * n.grid[2]
		for x, v := range channel[row*s.Width:][:s.Width] {
			padded[start+x] = complex(v, 0)
		}
	}
	n.transform(padded)
	return padded
}

func (n norm) transform(values []complex128) {
	stride := 1
	for _, length := range slices.Backward(n.grid[:]) {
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
