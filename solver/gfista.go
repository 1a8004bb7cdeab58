package solver

import (
	"math"

	"github.com/gpufista/gpufista/internal/step"
)

// gfista is Algorithms 1 and 2 of Calatroni and Chambolle (2019), with the monotone form of their
// section 4.3 and the restarts of section 5.3. FISTA and SAGE-FISTA are cases of it.
type gfista struct {
	muF, muG float64
	rho      float64
	// plainT leaves the ratio of successive steps out of the update of t.
	plainT bool

	// last belongs to the last iteration, and next to the trial in hand.
	last, next inertia
	// held reports that the last candidate was not taken.
	held bool

	// template holds what every trial of an iteration shares, and eta bounds its metric.
	template step.Trial
	eta      float64
	// errorScale is a_k in the schedule (46) of SAGE-FISTA, and 0 under the other inner rules.
	errorScale float64
}

// inertia is what one iteration hands to the next.
type inertia struct {
	t, tau, eta float64
	// omegas is the product of the factors omega = 1 - t q so far.
	omegas float64
}

// newGFISTA takes a bound on the metric, which is 1 for the Euclidean one.
func newGFISTA(r *run, eta float64) (*gfista, error) {
	s := &r.settings
	return newInertial(r, valueOr(s.MuF, r.constants.MuF), valueOr(s.MuG, r.constants.MuG), eta)
}

func newInertial(r *run, muF, muG, eta float64) (*gfista, error) {
	s := &r.settings
	g := &gfista{
		muF: muF, muG: muG, rho: s.Rho, eta: eta,
		last:     inertia{t: s.T0, tau: r.stepper.tau, eta: eta, omegas: 1},
		template: step.Trial{Prox: r.prox(), WantChange: s.Monotone || s.Restart == FunctionRestart},
	}
	_, q := g.moduli(g.last)
	if q*s.T0*s.T0 > 1 {
		return nil, refuse("t0", "must be at most 1/sqrt(q) = %.6g for this problem, not %v", 1/math.Sqrt(q), s.T0)
	}
	g.last.omegas -= s.T0 * q
	return g, nil
}

// moduli returns tau' of (12) and q of (13).
func (g *gfista) moduli(at inertia) (tauPrime, q float64) {
	tauPrime = at.tau / (1 + at.tau*g.muG/at.eta)
	return tauPrime, tauPrime * (g.muF + g.muG) / at.eta
}

func (g *gfista) plan(tau float64) step.Trial {
	// Section 5.3: a mu_f that reaches L_k was overstated.
	if excess := tau * g.muF / g.eta * (1 + 1e-9); excess >= 1 {
		g.muF *= math.Pow(g.rho, 1+math.Floor(math.Log(excess)/-math.Log(g.rho)))
	}
	g.next = inertia{tau: tau, eta: g.eta}
	lastPrime, lastQ := g.moduli(g.last)
	nextPrime, nextQ := g.moduli(g.next)
	ratio := lastPrime / nextPrime
	switch {
	case g.plainT:
		ratio = 1
	case nextQ > 0:
		ratio = lastQ / nextQ
	}

	t := g.last.t
	b := 1 - lastQ*t*t
	g.next.t = (b + math.Sqrt(b*b+4*ratio*t*t)) / 2 // (25)
	omega := 1 - g.next.t*nextQ
	g.next.omegas = g.last.omegas * omega

	// The problem keeps one move: x_k - x_(k-1), or after a hold the other term of (C2_m).
	weight := max(t-1, 0)
	if g.held {
		weight = t
	}
	trial := g.template
	trial.Tau, trial.T = tau, g.next.t
	trial.Beta = weight / g.next.t * omega / (1 - nextQ) // (15)
	if g.errorScale > 0 {
		theta := g.next.omegas / (nextPrime * g.next.t * g.next.t)
		trial.Prox.Gap = max(theta*g.errorScale, math.SmallestNonzeroFloat64)
	}
	return trial
}

func (g *gfista) dropMomentum() { g.last.t = 0 }

func (g *gfista) iterate(r *run) error {
	s := &r.settings
	if s.Inner == InnerSchedule {
		g.errorScale = math.Pow(float64(r.state.Iterations+1), -2.1)
	}
	sums, err := r.search(g, r.stepper.firstTrial())
	if err != nil {
		return err
	}
	g.last = g.next
	g.held = s.Monotone && sums.Change > 0
	if g.held {
		r.hold(sums)
	} else {
		r.accept(sums)
	}
	if s.Restart == FunctionRestart && sums.Change > 0 || s.Restart == GradientRestart && sums.Restart > 0 {
		g.dropMomentum()
		r.state.Restarts++
	}
	return nil
}

func (*gfista) rate(s Settings) rate { return rate{order: 2, oscillates: s.Restart == NoRestart} }
