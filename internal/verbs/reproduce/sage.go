package reproduce

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/phantom"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

const (
	sageFloor = 1e-6
	sageLevel = 1e-4
	sageS1    = 1e10
	sageS2    = 3.0
)

// sageRuns crosses the two metrics with the two rules for the step.
type sageRuns struct {
	plainArmijo, plainAdaptive, scaledArmijo, scaledAdaptive *series
}

func (r sageRuns) all() []*series {
	return []*series{r.plainArmijo, r.plainAdaptive, r.scaledArmijo, r.scaledAdaptive}
}

// paperSAGE is the scaled, adaptive method with the paper's schedule for the inner loop.
func paperSAGE(l0, rho, delta float64) solver.Settings {
	return solver.Settings{
		Method: solver.SAGE, Lipschitz: l0, Rho: rho, Delta: delta, T0: 1.01,
		S1: new(sageS1), S2: new(sageS2), Inner: solver.InnerSchedule,
	}
}

func (p *problem) crossed(n int, scaled solver.Settings) sageRuns {
	plain := scaled
	plain.S1, plain.S2 = new(0.0), nil
	armijo := func(s solver.Settings) solver.Settings {
		s.Backtracking, s.Delta = solver.Armijo, 0
		return s
	}
	return sageRuns{
		p.run("unscaled Armijo", n, armijo(plain)), p.run("unscaled adaptive", n, plain),
		p.run("scaled Armijo", n, armijo(scaled)), p.run("scaled adaptive", n, scaled),
	}
}

// claimScaling claims that the metric wins under both rules for the step.
func (l *lab) claimScaling(statement string, r sageRuns) {
	holds := r.scaledArmijo.beats(r.plainArmijo, sageLevel) && r.scaledAdaptive.beats(r.plainAdaptive, sageLevel)
	l.claim(statement, holds, "%s", race(sageLevel, r.scaledArmijo, r.plainArmijo, r.scaledAdaptive, r.plainAdaptive))
}

func (l *lab) describeSAGE() {
	l.describe("The start is the data. t0 1.01, s1 1e10, s2 3, with the thresholds relative to the mean.")
	l.describe("The inner loop follows (46), up to the model's own limit.")
}

func moonDenoising(l *lab) {
	const n, background = 500, 0.01
	height, width := l.side(537), l.side(358)
	middle := volume.BoxAt([3]int{0, 0, (height - width) / 2}, [3]int{1, height, width})
	moon := drawn(phantom.Moon, height, 400).Crop(middle).Placed([3]int{})
	l.describe("A generated moon of %dx%d with up to 400 counts. Background 0.01, lambda 0.15, rho 0.8, delta 0.99, L0 = 30.", height, width)
	l.describeSAGE()
	l.describe("Those thresholds never act before the scaled runs end, so one run has s1 = 1e5.")
	counts := withNoise(moon, degrade.Recipe{Poisson: true, Background: background})
	p := l.imaging(counts, engine.Spec{Fidelity: compute.WLS, Background: background, Lambda: 0.15})
	p.calibrate(sageFloor, 5000)
	p.start = counts

	s := paperSAGE(30, 0.8, 0.99)
	runs := p.crossed(n, s)
	s.MuF = new(0.0)
	convex := p.run("scaled adaptive (mu = 0)", n, s)
	s.S1 = new(1e5)
	squeezed := p.run("s1 = 1e5 (mu = 0)", n, s)
	s.S1, s.S2 = new(sageS1), new(0.0)
	constant := p.run("constant metric (mu = 0)", n, s)
	s.S1, s.S2 = new(0.0), nil
	plainConvex := p.run("unscaled adaptive (mu = 0)", n, s)

	l.claimScaling("The variable metric speeds the method up", runs)
	l.fastest("Adaptive backtracking is faster than Armijo's", sageLevel, runs.scaledAdaptive, runs.scaledArmijo)
	l.fastest("Using the strong convexity speeds the unscaled method up", sageLevel, runs.plainAdaptive, plainConvex)
	l.fastest("It speeds the scaled method up too", sageLevel, runs.scaledAdaptive, convex)
	l.fastest("A constant metric needs fewer iterations than one that the thresholds squeeze", sageLevel, constant, squeezed)
	inner := func(r *series) float64 { return float64(r.last().InnerIterations) / float64(r.last().Iterations) }
	l.claim("But each of its iterations costs far more", inner(constant) > 2*inner(squeezed),
		"inner iterations for each outer one: %.0f against %.0f", inner(constant), inner(squeezed))

	p.plotErrors("Metric and backtracking", runs.all()...)
	p.plotLipschitz("Metric and backtracking", 1, runs.all()...)
	p.plotErrors("Strong convexity, unscaled", runs.plainAdaptive, plainConvex)
	p.plotErrors("Strong convexity and thresholds, scaled", runs.scaledAdaptive, convex, squeezed, constant)
}

// blurredScene is a row of the paper's table 1.
type blurredScene struct {
	name string
	draw func(n int) []float64
	// The peak is that of the blurred image, and photons is how many make one unit of it.
	side                                                int
	peak, photons, sigma, background, lambda, ridge, l0 float64
}

func poissonDeblurring(l *lab) {
	l.describe("Reflecting borders, rho 0.85, delta 0.98. Generated images stand in for micro (a cell) and mri (the phantom again).")
	l.describeSAGE()
	for _, scene := range []blurredScene{
		// The paper's L for the phantom implies data below 1: fractions, with almost no noise.
		{"phantom", phantom.SheppLogan, 256, 0.77, 1e6, 1.4, 0.01, 0.004, 1e-4, 0.1},
		{"micro", phantom.Cell, 128, 75, 1, 3.2, 0.5, 0.092, 1e-4, 1},
		{"mri", phantom.SheppLogan, 128, 145, 1, 3.2, 0.5, 0.001, 5e-4, 100},
	} {
		scene.deblur(l)
	}
}

func (s blurredScene) deblur(l *lab) {
	const n = 300
	side := l.side(s.side)
	spec := engine.Spec{
		Fidelity: compute.KL, Background: s.background, Lambda: s.lambda, Ridge: s.ridge,
		PSF: l.gaussianPSF(s.sigma, 2*int(4*s.sigma)+1), Boundary: engine.Reflect,
	}
	blurred := l.observe(drawn(s.draw, side, 1), spec)
	if l.err != nil {
		return
	}
	floats.Scale(s.peak/slices.Max(blurred.Data), blurred.Data)
	data := withNoise(blurred, degrade.Recipe{Poisson: true, Gain: 1 / s.photons, Background: s.photons * s.background})
	l.describe("%s: %dx%d, data up to %.3g in steps of %g, sigma %g, background %g, lambda %g, ridge %g, L0 = %g.",
		s.name, side, side, slices.Max(data.Data), 1/s.photons, s.sigma, s.background, s.lambda, s.ridge, s.l0)
	p := l.imaging(data, spec)
	p.start = data
	p.calibrate(sageFloor, 2000)

	runs := p.crossed(n, paperSAGE(s.l0, 0.85, 0.98))

	l.claimScaling(fmt.Sprintf("On %s the variable metric speeds the method up", s.name), runs)
	if s.l0 >= 1 {
		l.fastest(fmt.Sprintf("On %s adaptive backtracking makes up for too large an L0", s.name),
			sageLevel, runs.scaledAdaptive, runs.scaledArmijo)
	}
	p.plotErrors(s.name, runs.all()...)
	p.plotLipschitz(s.name, 1, runs.all()...)
}
