package gpu

import "github.com/gpufista/gpufista/internal/compute"

func (b *backend) hessianKernel(name string, image compute.Buffer) *kernel {
	return b.kernel("hessian.cl", name, define("AXES", image.Shape().Axes()), define("GREY", image.Shape().Components == 1))
}

// orZeroTimes replaces a nil buffer by x with a factor of zero, which spares the stencils a test at every load.
func orZeroTimes(x, optional compute.Buffer, factor float64) (any, float64) {
	if optional == nil {
		return cached(x), 0
	}
	return optional, factor
}

// HessianGradient implements compute.Hessians.
func (b *backend) HessianGradient(dst compute.Buffer, h compute.Hessian, at compute.Point, scratch [2]compute.Buffer) {
	g, point, weight := gridOf(dst), scratch[0], scratch[1]
	move, beta := orZeroTimes(at.X, at.Move, at.Beta)
	b.sweep(b.hessianKernel("hessian_weights", dst), g,
		b.fromPlanes(3, g, written(point), written(weight), h, h.Variance, at.X, move, beta)...)
	b.sweep(b.hessianKernel("hessian_gradient", dst), g, b.fromPlanes(5, g, updated(dst), h, point, weight)...)
}

// HessianStep implements compute.Hessians.
func (b *backend) HessianStep(h compute.Hessian, from compute.Point, move compute.Buffer, alpha float64, out *compute.HessianSums) {
	last, beta := orZeroTimes(from.X, from.Move, from.Beta)
	next, alpha := orZeroTimes(from.X, move, alpha)
	b.reduce(b.hessianKernel("hessian_step", from.X), sumsInto(&out.Value, &out.Bregman, &out.Change, &out.Slope),
		b.fromPlanes(3, gridOf(from.X), gridOf(from.X), h, h.Variance, from.X, last, beta, next, alpha)...)
}
