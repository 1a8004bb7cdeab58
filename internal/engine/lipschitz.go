package engine

import (
	"math"
	"math/rand/v2"

	"github.com/gpufista/gpufista/solver"
)

// findLipschitz sets the bound on the gradient's Lipschitz constant, from bounds on the data term's
// curvature and on |A|^2. A slack bound would slow a constant step, so it is then measured instead.
func (c *composite) findLipschitz(s solver.Settings, curvature float64, operatorNormBound func() (bound float64, tight bool)) error {
	gain, tight := operatorNormBound()
	if !tight && s.Lipschitz == 0 && finite(curvature) && mayStepConstantly(s) {
		measured, err := c.measureGain()
		if err != nil {
			return err
		}
		gain = min(gain, measured)
	}
	c.known.Lipschitz = curvature*gain + c.smoothRidge*c.units.curvature()
	if c.known.Lipschitz == 0 {
		c.known.Lipschitz = c.known.Guess
	}
	c.known.Guess = min(c.known.Guess, c.known.Lipschitz)
	return nil
}

func mayStepConstantly(s solver.Settings) bool {
	switch s.Method {
	case solver.GFISTA, solver.SAGE, solver.FreeFISTA:
		return s.Backtracking == solver.NoBacktracking
	case solver.RichardsonLucy:
		return false
	}
	return s.Backtracking == "" || s.Backtracking == solver.NoBacktracking
}

// measureGain finds |A|^2 by power iteration, with a safety margin, since that converges from below.
func (c *composite) measureGain() (float64, error) {
	const most, settled, margin = 200, 1e-4, 1.02
	v, random := c.candidate, rand.New(rand.NewPCG(1, 1))
	start := make([]float64, v.image.Shape().Len())
	for i := range start {
		start[i] = random.Float64() - 0.25
	}
	c.Upload(v.image, start)
	gain := 0.0
	for k := range most {
		var before, after float64
		c.observe(v)
		c.Dot(v.image, v.image, &before)
		c.Dot(v.seen, v.seen, &after)
		if err := c.Wait(); err != nil || after == 0 {
			return 0, err
		}
		last := gain
		if gain = after / before; k >= 20 && gain-last < settled*gain {
			break
		}
		c.mix(v, 0, v, 1/(math.Sqrt(after)*math.Sqrt(gain)), v)
		c.operator.Adjoint(v.image, v.seen)
	}
	return margin * gain, nil
}
