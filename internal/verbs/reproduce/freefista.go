package reproduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/phantom"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// The parameters that the paper's text does not give are those of its authors' public code.

// backtrackers runs the paper's two methods that need no L.
func (p *problem) backtrackers(n int, l0, rho, delta float64) (adaBT, free *series) {
	s := solver.Settings{Method: solver.FISTA, Backtracking: solver.Adaptive, Lipschitz: l0, Rho: rho, Delta: delta}
	adaBT = p.run("adaBT", n, s)
	s.Method = solver.FreeFISTA
	return adaBT, p.run("Free-FISTA", n, s)
}

// constantSteppers runs its two methods for a known L.
func (p *problem) constantSteppers(n int, lipschitz float64) (fista, restart *series) {
	return p.run("FISTA", n, solver.Settings{Method: solver.FISTA, Lipschitz: lipschitz}),
		p.run("FISTA restart", n, solver.Settings{Method: solver.FISTARestart, Lipschitz: lipschitz})
}

// squaredNorm is the greatest eigenvalue of AA', for a matrix with few rows.
func squaredNorm(a compute.Matrix) float64 {
	var gram mat.SymDense
	gram.SymOuterK(1, mat.NewDense(a.Rows, a.Columns, a.Data))
	var svd mat.SVD
	svd.Factorize(&gram, mat.SVDNone)
	return svd.Values(nil)[0]
}

func logisticRegression(l *lab) {
	const n, rho, delta, level = 3000, 0.8, 0.95, 1e-10
	rows, columns, random := l.side(100), l.side(30000), seeded()
	a := compute.Matrix{Rows: rows, Columns: columns, Data: filled(rows*columns, random.Float64)}
	labels := filled(rows, func() float64 { return float64(2*random.IntN(2) - 1) })
	start := volume.Image{Shape: compute.Vector(columns), Data: filled(columns, func() float64 { return 2*random.Float64() - 1 })}
	// The paper weights the loss by c. Dividing its objective by c leaves the iterates as they are.
	c := 10 / (2 * slices.Max(a.Data))
	smoothness := c * squaredNorm(a) / 4
	l2 := smoothness / 300000
	bound := smoothness + l2
	l.describe("A uniform %dx%d matrix, random labels and a random start. L = %.3g, l2 = L/300000, rho 0.8, delta 0.95, L0 = 1.",
		rows, columns, bound)
	regression := engine.Regression{X: a, Y: labels, Logistic: true, L1: 1 / c, L2: l2 / c, SmoothRidge: true}
	p := l.regression(regression)
	p.start = start
	p.calibrate(1e-12, n)

	fista, restart := p.constantSteppers(n, bound/c)
	adaBT, free := p.backtrackers(n, 1/c, rho, delta)
	fromAbove := p.run("Free-FISTA (L0 = L)", n, solver.Settings{Method: solver.FreeFISTA, Lipschitz: bound / c, Rho: rho, Delta: delta})

	l.fastest("Backtracking speeds FISTA up", level, adaBT, fista)
	l.fastest("Free-FISTA is the fastest", level, free, adaBT, restart, fista)
	trials := free.at(free.reach(level)).Trials
	l.claim("Its rejected trials do not cancel the gain", free.reach(level) != never && trials < restart.reach(level),
		"trials to %s: Free-FISTA %d; FISTA restart %s", scientific(level), trials, restart.counted(restart.reach(level)))
	typical := c * free.medianLipschitz()
	l.claim("Its estimates of L lie far below the bound", typical < bound/10, "median L_k %.3g, against %.3g", typical, bound)
	quicker, slower := min(free.reach(level), fromAbove.reach(level)), max(free.reach(level), fromAbove.reach(level))
	l.claim("L0 has little influence", slower != never && slower-quicker < quicker/2, "%s", race(level, free, fromAbove))

	p.plotErrors("Error", fista, restart, adaBT, free, fromAbove)
	p.plotLipschitz("Inverse step", c, restart, adaBT, free, fromAbove)
}

func inpainting(l *lab) {
	const n, level = 4000, 1e-10
	side, random := l.side(256), seeded()
	holed := l.camera(side, 255)
	for _, i := range random.Perm(len(holed.Data))[:len(holed.Data)/2] {
		holed.Data[i] = math.NaN()
	}
	l.describe("The sample photograph at %dx%d on a scale of 0 to 255, with half its pixels. db4 at 5 levels, lambda 2.", side, side)
	l.describe("L = L0 = 1, rho 0.85, delta 0.99. The holes start filled from their neighbours.")
	p := l.imaging(holed, engine.Spec{Prior: engine.Wavelet{Family: "db4", Levels: 5}, Lambda: 2})
	p.calibrate(1e-12, n)

	fista, restart := p.constantSteppers(n, 1)
	adaBT, free := p.backtrackers(n, 1, 0.85, 0.99)

	l.fastest("Backtracking speeds FISTA up a little", level, adaBT, fista)
	l.fastest("Free-FISTA is the fastest", level, free, restart, adaBT)
	l.fastest("Restarting pays in the long run", level, restart, fista)

	p.plotErrors("Error", fista, restart, adaBT, free)
	p.plotLipschitz("Inverse step", 1, restart, adaBT, free)
}

func superResolution(l *lab) {
	// The paper sums blocks where a model averages them, so the unknown here is area times its own.
	const n, factor, area, background, level = 2000, 4, 16, 1e-4, 1e-6
	side := l.side(256)
	sources := 100 * side / 256
	spec := engine.Spec{
		Fidelity: compute.KL, Background: background, PSF: l.gaussianPSF(4.388, 35), Boundary: engine.Periodic, Factor: factor,
		Prior: engine.L1{}, Lambda: 8.0 / area,
	}
	truth := drawn(func(n int) []float64 { return phantom.Stars(n, sources) }, side, 1000*area)
	l.describe("%d sources of 500 to 1000 photons on %dx%d, Gaussian sigma 4.388, 4x4 block sums, background 1e-4, lambda 8.",
		sources, side, side)
	l.describe("L0 = 100. The brightness, rho 0.85 and delta 0.99 are our choice.")
	p := l.imaging(withNoise(l.observe(truth, spec), degrade.Recipe{Poisson: true, Background: background}), spec)
	p.calibrate(1e-9, 2*n)

	adaBT, free := p.backtrackers(n, 100.0/(area*area), 0.85, 0.99)

	l.fastest("Restarting does not pay here: adaBT is faster than Free-FISTA", level, adaBT, free)

	p.plotErrors("Error", adaBT, free)
	p.plotLipschitz("Inverse step", area*area, adaBT, free)
}
