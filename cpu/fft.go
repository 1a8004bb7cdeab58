package cpu

import (
	"math/cmplx"
	"unsafe"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/blur"
)

// fftPass correlates through the spectrum, one block at a time: a component, or a plane when the depth
// takes no part. Each axis is padded only while it is transformed, so no pass runs over padding.
type fftPass struct {
	axes    [3]blur.Axis
	lengths [3]int
	blocks  int
	// columns counts the frequencies of a real row.
	columns int

	// work is indexed by plane, frequency along the width, and position along the height.
	work, spectrum compute.Buffer
	spaces         workspaces[*fftLines]
}

type fftLines struct {
	real        *fourier.FFT
	complex     [2]*fourier.CmplxFFT
	row         []float64
	frequencies []complex128
	line        []complex128
}

func (b *backend) newFFTPass(a *compute.Arena, s blur.Stencil) compute.Operator {
	s = s.Flattened()
	p := &fftPass{blocks: s.Components}
	for i, axis := range s.Axes {
		p.axes[i], p.lengths[i] = axis.Circular()
	}
	p.columns = p.lengths[2]/2 + 1
	p.work = a.Buffer(b, compute.Vector(2*p.axes[0].In.Window*p.planeSize()))
	p.spectrum = a.Buffer(b, compute.Vector(2*p.lengths[0]*p.lengths[1]*p.columns))
	if !a.Dry {
		p.spaces = newWorkspaces(p.newLines)
		p.transformTaps(s)
	}
	return p
}

func (p *fftPass) newLines() *fftLines {
	return &fftLines{
		real:        fourier.NewFFT(p.lengths[2]),
		complex:     [2]*fourier.CmplxFFT{fourier.NewCmplxFFT(p.lengths[0]), fourier.NewCmplxFFT(p.lengths[1])},
		row:         make([]float64, p.lengths[2]),
		frequencies: make([]complex128, p.columns),
		line:        make([]complex128, max(p.lengths[0], p.lengths[1])),
	}
}

func (p *fftPass) columnSize() int { return max(p.axes[1].In.Window, p.lengths[1]) }
func (p *fftPass) planeSize() int  { return p.columns * p.columnSize() }

// complexSamples views a buffer's numbers as pairs.
func complexSamples(buf compute.Buffer) []complex128 {
	data := samples(buf)
	return unsafe.Slice((*complex128)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/2)
}

// transformTaps fills in the spectrum, one plane of taps at a time: there may be more than the work holds.
func (p *fftPass) transformTaps(s blur.Stencil) {
	var paddings [3]blur.Padding
	for i, taps := range s.Extent() {
		paddings[i] = blur.Plain(taps)
	}
	work, spectrum := complexSamples(p.work), complexSamples(p.spectrum)
	depth, height := p.lengths[0], p.lengths[1]
	scale := complex(1/float64(depth*height*p.lengths[2]), 0)
	size := paddings[1].Span * paddings[2].Span
	taps, _ := s.Taps()
	for z := range paddings[0].Span {
		p.spaces.each(paddings[1].Span, p.lengths[2], func(l *fftLines, y int) {
			p.forwardRow(l, work[y:], taps[z*size+y*paddings[2].Span:], paddings[2])
		})
		p.spaces.each(p.columns, height, func(l *fftLines, column int) {
			for y, value := range l.forward(1, work[column*p.columnSize():], 1, paddings[1]) {
				spectrum[(column*height+y)*depth+z] = scale * value
			}
		})
	}
	p.spaces.each(p.columns*height, depth, func(l *fftLines, i int) {
		copy(spectrum[i*depth:], l.forward(0, spectrum[i*depth:], 1, paddings[0]))
	})
}

func (p *fftPass) Apply(dst, src compute.Buffer)   { p.run(samples(dst), samples(src), false) }
func (p *fftPass) Adjoint(dst, src compute.Buffer) { p.run(samples(dst), samples(src), true) }

func (p *fftPass) run(dst, src []float64, adjoint bool) {
	in, out := blur.Paddings(p.axes)
	if adjoint {
		in, out = out, in
	}
	for block := range p.blocks {
		p.forwardRows(src[block*len(src)/p.blocks:], in)
		p.filter(in, out, adjoint)
		p.inverseRows(dst[block*len(dst)/p.blocks:], out)
	}
}

func (p *fftPass) forwardRows(src []float64, in [3]blur.Padding) {
	work := complexSamples(p.work)
	p.spaces.each(in[0].Window*in[1].Window, p.lengths[2], func(l *fftLines, row int) {
		z, y := row/in[1].Window, row%in[1].Window
		p.forwardRow(l, work[z*p.planeSize()+y:], src[(z*in[1].Samples+y)*in[2].Samples:], in[2])
	})
}

func (p *fftPass) forwardRow(l *fftLines, dst []complex128, row []float64, padding blur.Padding) {
	gather(l.row, row, padding)
	stride := p.columnSize()
	for column, value := range l.real.Coefficients(l.frequencies, l.row) {
		dst[column*stride] = value
	}
}

func (p *fftPass) inverseRows(dst []float64, out [3]blur.Padding) {
	work, stride := complexSamples(p.work), p.columnSize()
	p.spaces.each(out[0].Samples*out[1].Samples, p.lengths[2], func(l *fftLines, row int) {
		z, y, result := row/out[1].Samples, row%out[1].Samples, dst[row*out[2].Samples:][:out[2].Samples]
		if z >= out[0].Window || y >= out[1].Window {
			clear(result)
			return
		}
		source := work[z*p.planeSize()+y:]
		for column := range l.frequencies {
			l.frequencies[column] = source[column*stride]
		}
		scatter(result, l.real.Sequence(l.row, l.frequencies), out[2])
	})
}

// filter goes along height and depth, multiplies by the spectrum and returns. Each frequency along the
// width is a slab that stays in cache throughout.
func (p *fftPass) filter(in, out [3]blur.Padding, adjoint bool) {
	work, spectrum := complexSamples(p.work), complexSamples(p.spectrum)
	depth, height, plane := p.lengths[0], p.lengths[1], p.planeSize()
	p.spaces.each(p.columns, depth*height, func(l *fftLines, column int) {
		slab, factors := work[column*p.columnSize():], spectrum[column*height*depth:]
		for z := range in[0].Window {
			copy(slab[z*plane:], l.forward(1, slab[z*plane:], 1, in[1]))
		}
		if p.axes[0].IsIdentity() {
			multiplySpectrum(slab[:height], factors, adjoint)
		} else {
			for y := range height {
				multiplySpectrum(l.forward(0, slab[y:], plane, in[0]), factors[y*depth:], adjoint)
				l.inverse(0, slab[y:], plane, out[0])
			}
		}
		for z := range out[0].Window {
			copy(l.line, slab[z*plane:][:height])
			l.inverse(1, slab[z*plane:], 1, out[1])
		}
	})
}

// multiplySpectrum correlates, and for the adjoint convolves.
func multiplySpectrum(line, spectrum []complex128, adjoint bool) {
	for i, factor := range spectrum[:len(line)] {
		if !adjoint {
			factor = cmplx.Conj(factor)
		}
		line[i] *= factor
	}
}

// forward reads a strided line through a padding, and returns its transform, which it keeps in l.line.
func (l *fftLines) forward(axis int, src []complex128, stride int, padding blur.Padding) []complex128 {
	line := l.line[:l.complex[axis].Len()]
	clear(line[:padding.First])
	for p := padding.First; p < padding.Span; p++ {
		line[p] = src[padding.Sample(p)*stride]
	}
	clear(line[padding.Span:])
	return l.complex[axis].Coefficients(line, line)
}

// inverse is the transpose of forward.
func (l *fftLines) inverse(axis int, dst []complex128, stride int, padding blur.Padding) {
	line := l.line[:l.complex[axis].Len()]
	l.complex[axis].Sequence(line, line)
	for i := range padding.Window {
		dst[i*stride] = 0
	}
	for p := padding.First; p < padding.Span; p++ {
		dst[padding.Sample(p)*stride] += line[p]
	}
}
