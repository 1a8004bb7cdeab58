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

// NewForwardModel plans a window, a blur and a binning.
func (b *backend) NewForwardModel(c compute.ForwardModel) compute.Operator {
	return b.forwardModels().New(c)
}

// ForwardModelCost is the memory that NewForwardModel would take.
func (b *backend) ForwardModelCost(c compute.ForwardModel) compute.Cost {
	return b.forwardModels().Cost(c)
}

func (b *backend) forwardModels() blur.Builder {
	rates := gpuBlurRates
	rates.Traffic = b.blurTraffic
	if b.cpuShape {
		rates = cpuBlurRates
	}
	return blur.Builder{
		Core: b, Rates: rates, Fail: func(err error) { b.fail(err) },
		Direct: b.stencilRecipe, FFT: b.fftRecipe, Bin: b.binRecipe, CopyComponent: b.copyComponent,
	}
}

func (b *backend) blurTraffic(route compute.BlurRoute, s blur.Stencil) float64 {
	if route == compute.FFTRoute {
		s = s.Flattened()
		layout := b.newFFTLayout(s)
		return layout.traffic(s)
	}
	return 4 * (stencilReads(s.Axes)*float64(s.In().Len()) + float64(s.Out().Len()))
}

// rawCost is the cost of raw buffers of these lengths. One of length zero is never made.
func (b *backend) rawCost(lengths ...int) (cost compute.Cost) {
	for _, n := range lengths {
		if n > 0 {
			cost = cost.Plus(blur.BufferCost(b.rawBytes(n)))
		}
	}
	return cost
}

// scratch marks a buffer that a kernel keeps in cache, and that so adds nothing to the traffic.
func scratch(buf *buffer) access { return access{buf: buf} }

func singles(values ...[]float64) (rounded []float32) {
	for _, part := range values {
		for _, value := range part {
			rounded = append(rounded, float32(value))
		}
	}
	return rounded
}

type binPass struct {
	*backend
	side int
}

func (b *backend) binRecipe(bin blur.Binning) blur.Recipe {
	return blur.Recipe{Build: func() blur.Pass { return binPass{b, bin.Side} }}
}

func (p binPass) Apply(dst, src compute.Buffer)   { p.run("bin", gridOf(dst), gridOf(src), dst, src) }
func (p binPass) Adjoint(dst, src compute.Buffer) { p.run("unbin", gridOf(src), gridOf(dst), dst, src) }
func (binPass) Release()                          {}

func (p binPass) run(name string, coarse, fine grid, dst, src compute.Buffer) {
	if dst.Shape() == src.Shape() {
		p.copyBuffer(dst, src)
		return
	}
	p.sweep(p.kernel("bin.cl", name), fine, coarse, fine, written(dst), src, p.side, 1/float64(p.side*p.side))
}
