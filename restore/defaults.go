package restore

// task is what the operator of a problem mostly does.
type task int

const (
	denoising task = iota
	deblurring
	inpainting
	upscaling
)

// defaultTol is the relative error that each kind of job stops at. Each is set by what it costs in PSNR,
// as docs/evidence/quality.md lists.
var defaultTol = map[task]map[Noise]float64{
	denoising:  {Gaussian: 1e-4, Poisson: 1e-3},
	deblurring: {Gaussian: 1e-4, Poisson: 1e-3},
	inpainting: {Gaussian: 3e-4, Poisson: 3e-4},
	upscaling:  {Gaussian: 3e-5, Poisson: 1e-5},
}

// smoothTol replaces it for the smooth priors, which have no flat patches that are slow to settle.
var smoothTol = map[Prior]map[task]float64{
	Hessian:  {denoising: 1e-3, deblurring: 1e-3},
	Adaptive: {denoising: 1e-2, deblurring: 1e-3},
}

const (
	defaultWavelet = "db4"
	defaultLevels  = 3
	// patience limits a deblurring that was given no tolerance. With a PSF that does not match, it could run for hours.
	patience = 3000
	// stackChange ends the deconvolution of a stack under the Hessian prior, if it was given no tolerance. What
	// still moves by then is so weakly observed that the PSF's errors decide it; docs/reference/solvers.md has more.
	stackChange = 0.002
)

func (p Problem) task() task {
	switch {
	case p.Factor > 1:
		return upscaling
	case p.blurred():
		return deblurring
	case p.Mask != nil:
		return inpainting
	}
	return denoising
}
