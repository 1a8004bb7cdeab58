package cpu

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/blur"
)

// blurRates are nanoseconds, fitted to BenchmarkBlurRoutes.
var blurRates = blur.Rates{Pass: 1, Tap: 0.25, Line: 0.5, FFT: 1.5}

// NewForwardModel implements compute.Operators. Its cost leaves out a few lines for each core.
func (b *backend) NewForwardModel(a *compute.Arena, c compute.ForwardModel) compute.Operator {
	return blur.Builder{
		Core: b, Rates: blurRates, Direct: newStencilPass, FFT: b.newFFTPass, Bin: newBinPass, CopyComponent: copyComponent,
	}.New(a, c)
}

func copyComponent(dst compute.Buffer, to int, src compute.Buffer, from int) {
	n := dst.Shape().Pixels()
	copy(samples(dst)[to*n:][:n], samples(src)[from*n:])
}

type binPass blur.Binning

func newBinPass(bin blur.Binning) compute.Operator { return binPass(bin) }

func (p binPass) Apply(dst, src compute.Buffer) {
	clear(samples(dst))
	weight := 1 / float64(p.Side*p.Side)
	p.eachRow(samples(src), samples(dst), func(fine, coarse []float64) {
		for x := range coarse {
			for _, value := range fine[x*p.Side:][:p.Side] {
				coarse[x] += weight * value
			}
		}
	})
}

func (p binPass) Adjoint(dst, src compute.Buffer) {
	clear(samples(dst))
	weight := 1 / float64(p.Side*p.Side)
	p.eachRow(samples(dst), samples(src), func(fine, coarse []float64) {
		for x, value := range coarse {
			for i := range p.Side {
				fine[x*p.Side+i] = weight * value
			}
		}
	})
}

// eachRow visits each row of the fine image that is binned, with the coarse row that it falls in.
func (p binPass) eachRow(fine, coarse []float64, visit func(fine, coarse []float64)) {
	each(p.Out.Len()/p.Out.Width, p.Side*p.In.Width, func(row int) {
		c, z, y := p.Out.RowAt(row)
		first := (c*p.In.Depth+z)*p.In.Height + y*p.Side
		for i := range p.Side {
			visit(fine[(first+i)*p.In.Width:], coarse[row*p.Out.Width:][:p.Out.Width])
		}
	})
}
