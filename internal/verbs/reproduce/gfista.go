package reproduce

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/solver"
)

// The three rules for the step, as Calatroni and Chambolle run them: their step grows by 1/rho.

func constantGFISTA(lipschitz float64) solver.Settings {
	return solver.Settings{Method: solver.GFISTA, Backtracking: solver.NoBacktracking, Lipschitz: lipschitz}
}

func armijoGFISTA(l0, rho float64) solver.Settings {
	return solver.Settings{Method: solver.GFISTA, Backtracking: solver.Armijo, Lipschitz: l0, Rho: rho}
}

func adaptiveGFISTA(l0, rho float64) solver.Settings {
	return solver.Settings{Method: solver.GFISTA, Lipschitz: l0, Rho: rho, Delta: rho}
}

func monotone(s solver.Settings) solver.Settings {
	s.Monotone = true
	return s
}

func huberDenoising(l *lab) {
	const n, rho, bound = 100, 0.9, 8
	side := l.side(256)
	l.describe("The sample photograph at %dx%d on a scale of 0 to 1, noise variance 0.005, lambda 0.1, Huber 0.01.", side, side)
	l.describe("Monotone methods on the dual, L = 8, rho 0.9. The dual starts at zero, and the error is the duality gap.")
	noisy := withNoise(l.camera(side, 1), degrade.Recipe{Sigma: math.Sqrt(0.005)})
	p := l.imaging(noisy, engine.Spec{Lambda: 0.1, Prior: engine.TV{Huber: 0.01}})
	p.assessed, p.label = true, "relative duality gap"
	p.measure = func(it solver.Iteration) float64 { return it.Gap }

	fista := p.run("FISTA", n, monotone(solver.Settings{Method: solver.FISTA, Lipschitz: bound}))
	constant := p.run("GFISTA", n, monotone(constantGFISTA(bound)))
	lowArmijo := p.run("Armijo", n, monotone(armijoGFISTA(5, rho)))
	lowAdaptive := p.run("adaptive", n, monotone(adaptiveGFISTA(5, rho)))
	highArmijo := p.run("Armijo", n, monotone(armijoGFISTA(20, rho)))
	highAdaptive := p.run("adaptive", n, monotone(adaptiveGFISTA(20, rho)))

	l.fastest("Using the strong convexity makes GFISTA faster than FISTA", 1e-6, constant, fista)
	l.fastest("From L0 = 20, adaptive backtracking is faster than Armijo's", 1e-6, highAdaptive, highArmijo)
	high, low := highAdaptive.last().Lipschitz, lowArmijo.last().Lipschitz
	l.claim("From L0 = 20, only adaptive backtracking brings L_k down to the true L",
		high <= bound/rho && highArmijo.last().Lipschitz >= 20, "last L_k: adaptive %.3g; Armijo %.3g", high, highArmijo.last().Lipschitz)
	l.claim("From L0 = 5, backtracking raises L_k, and no further than L/rho", low > 5 && max(low, lowAdaptive.last().Lipschitz) <= bound/rho,
		"last L_k: adaptive %.3g; Armijo %.3g", lowAdaptive.last().Lipschitz, low)

	p.plotErrors("From L0 = 5", fista, constant, lowArmijo, lowAdaptive)
	p.plotLipschitz("From L0 = 5", 1, constant, lowArmijo, lowAdaptive)
	p.plotErrors("From L0 = 20", fista, constant, highArmijo, highAdaptive)
	p.plotLipschitz("From L0 = 20", 1, constant, highArmijo, highAdaptive)
}

func poissonDenoising(l *lab) {
	const n, rho, l0, level = 200, 0.8, 60, 1e-6
	side := l.side(256)
	counts := withNoise(l.camera(side, 27), degrade.Recipe{Poisson: true, Background: 1})
	bound := slices.Max(counts.Data)
	l.describe("The sample photograph at %dx%d with up to %.0f counts, which is L; the paper has 45. Background 1, ridge 0.15.",
		side, side, bound)
	l.describe("Lambda 0.1, as in the paper's text. Monotone methods, 10 warm-started inner iterations, rho 0.8, L0 = 60.")
	p := l.imaging(counts, engine.Spec{Fidelity: compute.SmoothKL, Background: 1, Lambda: 0.1, Ridge: 0.15})
	p.start = counts
	p.calibrate(1e-9, 100)
	run := func(name string, s solver.Settings) *series {
		s.InnerIterations = 10
		return p.run(name, n, monotone(s))
	}

	fista := run("FISTA", solver.Settings{Method: solver.FISTA, Lipschitz: bound})
	constant := run("GFISTA", constantGFISTA(bound))
	armijo := run("Armijo", armijoGFISTA(l0, rho))
	adaptive := run("adaptive", adaptiveGFISTA(l0, rho))

	l.fastest("Using the strong convexity makes GFISTA faster than FISTA", level, constant, fista)
	l.fastest("Adaptive backtracking needs the fewest iterations", level, adaptive, constant, armijo)
	l.claim("Its L_k falls far below the bound", adaptive.last().Lipschitz < bound/2,
		"last L_k %.3g, against %.0f", adaptive.last().Lipschitz, bound)
	rises := constant.rises() + armijo.rises() + adaptive.rises()
	l.claim("The monotone form never raises the objective", rises == 0, "%d rises in the three GFISTA runs", rises)

	p.plotErrors("Error", fista, constant, armijo, adaptive)
	p.plotLipschitz("Inverse step", 1, constant, armijo, adaptive)
}

func elasticNet(l *lab) {
	const n, longer, rho, bound, l2, level = 100, 600, 0.95, 0.0657, 1e-5, 1e-9
	side, random := l.side(3600), seeded()
	// The squared norm of a large square Gaussian matrix is 4 n sigma^2.
	sigma := math.Sqrt(bound / float64(4*side))
	regression := engine.Regression{
		X: compute.Matrix{Rows: side, Columns: side, Data: filled(side*side, func() float64 { return sigma * random.NormFloat64() })},
		Y: filled(side, random.NormFloat64), L1: 0.01, L2: l2, SmoothRidge: true,
	}
	l.describe("A Gaussian %dx%d matrix scaled to L = 0.0657 and a standard normal target; the paper leaves both open.", side, side)
	l.describe("l1 0.01, l2 1e-5 as part of f, rho 0.95, L0 = 1. The wrong moduli are l2 + 1e-4 and l2 + 0.05.")
	l.describe("The runs with mu = 0 go on beyond the paper's 100 iterations.")
	p := l.regression(regression)
	p.calibrate(1e-11, 600)
	adaptiveWith := func(name string, n int, muF float64, restart solver.Restart) *series {
		s := adaptiveGFISTA(1, rho)
		s.MuF, s.Restart = &muF, restart
		return p.run(name, n, s)
	}

	constant := p.run("constant step", n, constantGFISTA(bound))
	armijo := p.run("Armijo", n, armijoGFISTA(1, rho))
	adaptive := adaptiveWith("adaptive", n, l2, solver.NoRestart)
	hidden := adaptiveWith("mu_f slightly high", n, l2+1e-4, solver.NoRestart)
	overstated := adaptiveWith("mu_f far too high", n, l2+0.05, solver.NoRestart)
	unknown := adaptiveWith("no restart", longer, 0, solver.NoRestart)
	function := adaptiveWith("function restart", longer, 0, solver.FunctionRestart)
	gradient := adaptiveWith("gradient restart", longer, 0, solver.GradientRestart)

	l.fastest("From L0 = 1, adaptive backtracking is faster than Armijo's", 1e-4, adaptive, armijo)
	l.fastest("A slightly overstated mu_f can be faster still", 1e-4, hidden, adaptive)
	half := len(overstated.Iterations)/2 + 1
	l.claim("A mu_f that exceeds L_k is shrunk, and the error keeps falling",
		overstated.last().Lipschitz < 0.05 && overstated.errorAt(never) < overstated.errorAt(half),
		"last L_k %.2g; error %s halfway and %s at the end",
		overstated.last().Lipschitz, scientific(overstated.errorAt(half)), scientific(overstated.errorAt(never)))
	for _, r := range []*series{function, gradient} {
		first := r.until(func(it solver.Iteration) bool { return it.Restarts > 0 })
		l.claim("With mu unknown, the "+r.Name+" speeds GFISTA up", r.beats(unknown, level),
			"%s; iterations to the first restart: %s", race(level, r, unknown), r.counted(first))
	}

	p.plotErrors("Backtracking", constant, armijo, adaptive, hidden, overstated)
	p.plotLipschitz("Backtracking", 1, constant, armijo, adaptive, hidden, overstated)
	p.plotErrors("Restarts", unknown, function, gradient)
	p.plotLipschitz("Restarts", 1, unknown, function, gradient)
}
