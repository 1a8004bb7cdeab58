package gpu

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/blur"
)

var (
	// cpuBlurRates are nanoseconds, fitted to BenchmarkBlurRoutes on PoCL.
	cpuBlurRates = blur.Rates{Pass: 0.3, Tap: 0.018, Line: 0.05, FFT: 0.06}
	// gpuBlurRates are a model, not a measurement: a pass through global memory costs about as much
	// as thirty reads of local memory, and the passes are counted by blurTraffic.
	gpuBlurRates = blur.Rates{Pass: 30, Tap: 1, Line: 0.5, FFT: 4}
)

// NewForwardModel implements compute.Operators.
func (b *backend) NewForwardModel(a *compute.Arena, c compute.ForwardModel) compute.Operator {
	rates := gpuBlurRates
	rates.Traffic = b.blurTraffic
	if b.cpuShape {
		rates = cpuBlurRates
	}
	return blur.Builder{
		Core: b, Rates: rates, Direct: b.newStencilPass, FFT: b.newFFTPass, Bin: b.newBinPass, CopyComponent: b.copyComponent,
	}.New(a, c)
}

func (b *backend) blurTraffic(route compute.BlurRoute, s blur.Stencil) float64 {
	if route == compute.FFTRoute {
		s = s.Flattened()
		layout := b.newFFTLayout(s)
		return layout.traffic(s)
	}
	return 4 * (stencilReads(s.Axes)*float64(s.In().Len()) + float64(s.Out().Len()))
}

type binPass struct {
	*backend
	side int
}

func (b *backend) newBinPass(bin blur.Binning) compute.Operator { return binPass{b, bin.Side} }

func (p binPass) Apply(dst, src compute.Buffer)   { p.run("bin", dst, src) }
func (p binPass) Adjoint(dst, src compute.Buffer) { p.run("unbin", dst, src) }

func (p binPass) run(name string, dst, src compute.Buffer) {
	if dst.Shape() == src.Shape() {
		p.copyBuffer(dst, src)
		return
	}
	p.sweep(p.kernel("bin.cl", name), gridOf(dst), gridOf(src), written(dst), src, p.side, 1/float64(p.side*p.side))
}
