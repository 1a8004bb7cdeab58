package restore

import (
	"cmp"

	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/solver"
)

// Model returns the noise and the prior that the options stand for, with the defaults filled in.
func (o Options) Model() (Noise, Prior) {
	if o.Solver.Method == solver.RichardsonLucy {
		return cmp.Or(o.Noise, Poisson), cmp.Or(o.Prior, NoPrior)
	}
	return cmp.Or(o.Noise, Gaussian), cmp.Or(o.Prior, TV)
}

func (o Options) withModel() Options {
	o.Noise, o.Prior = o.Model()
	return o
}

// Automatic returns the options of [Restore]: these, with every choice that they leave open put on auto. An
// option that only one prior has a use for picks that prior.
func (o Options) Automatic() Options {
	o.Noise, o.Margin = cmp.Or(o.Noise, AutoNoise), cmp.Or(o.Margin, AutoMargin)
	o.Floor = cmp.Or(o.Floor, AutoFloor)
	o.Masking, o.Light = cmp.Or(o.Masking, AutoMask), cmp.Or(o.Light, AutoLight)
	switch {
	case o.Prior != "" || o.Solver.Method == solver.RichardsonLucy:
	case o.Anisotropic:
		o.Prior = TV
	case o.Huber != 0:
		o.Prior = Hessian
	case o.WaveletFamily != "" || o.Levels != 0:
		o.Prior = Wavelet
	default:
		o.Prior = AutoPrior
	}
	return o
}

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
	// deblurIterations limits a deblurring that was given no tolerance. With a PSF that does not match, it could run for hours.
	deblurIterations = 3000
	// stackChange ends the deconvolution of a stack whose lambda comes from its spectrum, if it was given no tolerance.
	// What still moves by then is so weakly observed that the PSF's errors decide it; docs/reference/solvers.md has more.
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

// settleTolerance gives the job the tightest default that any of its channels has.
func (j *Job) settleTolerance(p Problem) {
	s := &j.options.Solver
	if s.Tol == nil && s.AbsoluteGap == 0 {
		tol, stopsEarly := 1.0, s.Method == "" || s.Method == solver.Auto
		for _, c := range j.channels {
			tol = min(tol, cmp.Or(smoothTol[c.prior][p.task()], defaultTol[p.task()][c.model()]))
			stopsEarly = stopsEarly && estimate.SpectralPrior(c.shape, c.spec, c.spec.Prior) != nil
		}
		s.Tol = &tol
		if p.blurred() && s.Method != solver.RichardsonLucy {
			s.MaxIter = cmp.Or(s.MaxIter, deblurIterations)
		}
		if stopsEarly {
			s.Change = cmp.Or(s.Change, stackChange)
		}
	}
	j.setupReport.Tol = orZero(s.Tol)
}

func orZero(value *float64) float64 { return *cmp.Or(value, new(0.0)) }
