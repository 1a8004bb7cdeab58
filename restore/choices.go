package restore

import (
	"cmp"

	"github.com/gpufista/gpufista/solver"
)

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
