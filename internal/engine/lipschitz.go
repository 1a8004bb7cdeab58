package engine

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// findLipschitz sets the bound on the gradient's Lipschitz constant, from bounds on the data term's
// curvature and on |A|^2. A slack bound would slow a constant step, so it is then measured instead.
func (c *composite) findLipschitz(s solver.Settings, curvature float64, operatorNormBound func() (bound float64, tight bool)) error {
	normSq, tight := operatorNormBound()
	constant := s.Backtracking == solver.NoBacktracking || s.Backtracking == "" && !step.AdaptsByDefault(string(s.Method))
	if !tight && constant && s.Lipschitz == 0 && volume.Finite(curvature) && s.Method != solver.RichardsonLucy {
		measured, err := c.measureNorm()
		if err != nil {
			return err
		}
		normSq = min(normSq, measured)
	}
	c.constants.Lipschitz = curvature*normSq + c.smoothRidge*c.units.curvature()
	if c.constants.Lipschitz == 0 {
		c.constants.Lipschitz = c.constants.Guess
	}
	c.constants.Guess = min(c.constants.Guess, c.constants.Lipschitz)
	return nil
}

// measureNorm finds |A|^2 by power iteration, with a safety margin, since that converges from below.
func (c *composite) measureNorm() (float64, error) {
	const mostIterations, settled, margin = 200, 1e-4, 1.02
	v, random := c.candidate, rand.New(rand.NewPCG(1, 1))
	c.sendRows(v.image, bySample(func(int) float64 { return random.Float64() - 0.25 }))
	normSq := 0.0
	for k := range mostIterations {
		var before, after float64
		c.applyOperators(v)
		c.Dot(v.image, v.image, &before)
		c.Dot(v.timesA, v.timesA, &after)
		if err := c.Wait(); err != nil || after == 0 {
			return 0, err
		}
		last := normSq
		if normSq = after / before; k >= 20 && normSq-last < settled*normSq {
			break
		}
		c.mix(v, 0, v, 1/(math.Sqrt(after)*math.Sqrt(normSq)), v)
		c.operator.Adjoint(v.image, v.timesA)
	}
	return margin * normSq, nil
}

// operatorNormBound bounds |A|^2 from above. It is tight when the PSF is not negative, unless a mirror
// folds an asymmetric PSF onto itself.
func (g geometry) operatorNormBound() (bound float64, tight bool) {
	tight = true
	for k := range max(len(g.forward.ComponentPSFs), 1) {
		its, isTight := normBound(g.forward.Component(k))
		bound, tight = max(bound, its), tight && isTight
	}
	return bound, tight
}

func normBound(c compute.ForwardModel) (bound float64, tight bool) {
	bound = 1 / float64(c.Bin*c.Bin)
	if c.PSF == nil {
		return bound, true
	}
	mass := 0.0
	for _, v := range c.PSF {
		mass += math.Abs(v)
	}
	bound *= mass * mass
	if c.Boundary != compute.Reflect || mirrorSymmetric(c.PSF, c.PSFExtent) {
		return bound, mass < 1.01
	}
	// Each tap reads a sample at most twice along an axis.
	for _, size := range c.PSFExtent {
		if size > 1 {
			bound *= 2
		}
	}
	return bound, false
}

func mirrorSymmetric(psf []float64, extent [3]int) bool {
	tolerance, stride := 1e-9*slices.Max(psf), [3]int{extent[1] * extent[2], extent[2], 1}
	for axis, size := range extent {
		if size%2 == 0 {
			return false
		}
		for i, v := range psf {
			if mirror := i + (size-1-2*(i/stride[axis]%size))*stride[axis]; math.Abs(v-psf[mirror]) > tolerance {
				return false
			}
		}
	}
	return true
}
