package reproduce

import (
	"fmt"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/phantom"
	"github.com/gpufista/gpufista/internal/verbs/degrade"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Beck and Teboulle's data term has no factor 1/2. So their lambda is halved on the way in, and
// objectives are doubled on the way out.

func (l *lab) waveletDeblurring(truth volume.Image, theirLambda, noise float64) *problem {
	spec := engine.Spec{
		PSF: l.gaussianPSF(4, 9), Boundary: engine.Reflect,
		Prior: engine.Wavelet{Family: "haar", Levels: 3}, Lambda: theirLambda / 2,
	}
	l.describe("A 9x9 Gaussian blur of sigma 4, reflecting borders, noise %g, three Haar levels. Constant steps from the data.", noise)
	l.describe("Lambda %g and F are in the paper's units, which are twice ours. MTWIST takes the least eigenvalue to be 1e-4.", theirLambda)
	return l.imaging(withNoise(l.observe(truth, spec), degrade.Recipe{Sigma: noise}), spec)
}

func unitStep(method solver.Method) solver.Settings {
	return solver.Settings{Method: method, Lipschitz: 1}
}

// objectives lists the paper's F for each run at iteration k.
func objectives(k int, runs ...*series) string {
	return fmt.Sprintf("F at %d: ", k) + listed(runs, func(r *series) string { return fmt.Sprintf("%.5g", 2*r.at(k).Objective) })
}

// lower claims that at iteration k the first run lies below the other at iteration later.
func (l *lab) lower(statement string, k int, first *series, later int, other *series) {
	k, later = l.count(k), l.count(later)
	measured := objectives(k, first, other)
	if k != later {
		measured = objectives(k, first) + ". " + objectives(later, other)
	}
	l.claim(statement, first.at(k).Objective < other.at(later).Objective, "%s", measured)
}

func cameraDeblurring(l *lab) {
	const n = 1000
	side := l.side(256)
	l.describe("The sample photograph at %dx%d on a scale of 0 to 1; it is not the paper's cameraman.", side, side)
	p := l.waveletDeblurring(l.camera(side, 1), 2e-5, 1e-3)
	p.calibrate(1e-6, 3000)
	ista, mtwist, fista := p.run("ISTA", n, unitStep(solver.ISTA)), p.run("MTWIST", n, unitStep(solver.MTWIST)),
		p.run("FISTA", n, unitStep(solver.FISTA))

	for _, rival := range []*series{ista, mtwist} {
		for _, k := range []int{200, n} {
			l.lower(fmt.Sprintf("FISTA is better than %s after %d iterations", rival.Name, k), k, fista, k, rival)
		}
	}
	l.lower("MTWIST does better than ISTA", 200, mtwist, 200, ista)
	l.lower("FISTA after 100 iterations is better than ISTA after 1000", 100, fista, n, ista)
	l.lower("FISTA after 200 iterations is better than MTWIST after 1000", 200, fista, n, mtwist)
	p.plotErrors("", ista, mtwist, fista)
}

func shapesDeblurring(l *lab) {
	const patience = 20000
	side := l.side(256)
	l.describe("Generated shapes at %dx%d, in the manner of the paper's test image.", side, side)
	p := l.waveletDeblurring(drawn(phantom.Shapes, side, 1), 1e-4, 1e-3)
	p.calibrate(1e-6, 3000)
	fista := p.run("FISTA", 1000, unitStep(solver.FISTA))
	at100, at200 := fista.at(l.count(100)).Objective, fista.at(l.count(200)).Objective
	caughtUp := func(it solver.Iteration) bool { return it.Iterations >= len(fista.Iterations) && it.Objective <= at200 }
	ista := p.runUntil("ISTA", patience, unitStep(solver.ISTA), caughtUp)
	mtwist := p.runUntil("MTWIST", patience, unitStep(solver.MTWIST), caughtUp)

	for _, rival := range []*series{ista, mtwist} {
		l.lower("FISTA after 100 iterations is better than "+rival.Name+" after 200", 100, fista, 200, rival)
	}
	first, second := mtwist.reachObjective(at100), mtwist.reachObjective(at200)
	l.claim("MTWIST needs several times as long (416 and 1102 iterations) to match FISTA's 100 and 200",
		first >= 2*l.count(100) && second >= 2*l.count(200), "%s and %s iterations", mtwist.counted(first), mtwist.counted(second))
	l.claim("ISTA and MTWIST get stuck above what FISTA reaches in 200 iterations", min(ista.reachObjective(at200), second) == never,
		"iterations to get there: ISTA %s; MTWIST %s", ista.counted(ista.reachObjective(at200)), mtwist.counted(second))
	p.plotErrors("", ista, mtwist, fista)
}

func noiselessDeblurring(l *lab) {
	const n = 10000
	side := l.side(64)
	l.describe("Generated shapes at %dx%d. The optimum is 0.", side, side)
	p := l.waveletDeblurring(drawn(phantom.Shapes, side, 1), 0, 0)
	p.label, p.measure = "F", func(it solver.Iteration) float64 { return 2 * it.Objective }
	ista, mtwist, fista := p.run("ISTA", n, unitStep(solver.ISTA)), p.run("MTWIST", n, unitStep(solver.MTWIST)),
		p.run("FISTA", n, unitStep(solver.FISTA))

	for _, c := range []struct {
		rival       *series
		ends, match string
	}{{ista, "1e-3", "275"}, {mtwist, "1e-4", "468"}} {
		l.claim(fmt.Sprintf("FISTA ends orders of magnitude below %s (1e-7 against %s)", c.rival.Name, c.ends),
			100*fista.errorAt(never) < c.rival.errorAt(never), "%s", objectives(l.count(n), fista, c.rival))
		k := fista.reachObjective(c.rival.last().Objective)
		l.claim(fmt.Sprintf("FISTA matches %s's last value in a small part of the run (%s iterations)", c.rival.Name, c.match),
			k < l.count(n)/10, "%s iterations", fista.counted(k))
	}
	p.plotErrors("", ista, mtwist, fista)
}
