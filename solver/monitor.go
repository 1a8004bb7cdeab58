package solver

import (
	"cmp"
	"math"

	"github.com/gpufista/gpufista/internal/step"
)

// roundingUnits is how many roundoffs an objective may be off by.
const roundingUnits = 4

// rate is all that the stopping rule knows of a method.
type rate struct {
	// order is p in the method's guaranteed rate, 1/k^p.
	order float64
	// oscillates says that the objective has ripples and plateaus, as under momentum that is never restarted.
	oscillates bool
}

// monitor decides when to assess the iterate and when the solve is over.
type monitor struct {
	certificate      step.Certificate
	dual             bool
	tol, absoluteGap float64
	// noise is the relative rounding of an objective, and negligible the least size it is measured against.
	noise, negligible float64
	rate

	// last is the latest assessment, made at lastCheck; certified says that its gap met the target.
	last                 step.Assessment
	lastCheck, nextCheck int
	certified            bool
	// earlier is the check that the decay of the gap is measured from.
	earlier struct {
		k   int
		gap float64
	}
	history history
}

func newMonitor(s Settings, c step.Constants, firstCheck int) monitor {
	m := monitor{
		certificate: c.Certificate, dual: c.Dual, tol: s.tolerance(), absoluteGap: s.AbsoluteGap,
		noise: roundingUnits * c.Epsilon, negligible: c.Negligible,
		lastCheck: -1, nextCheck: math.MaxInt, history: newHistory(),
	}
	if c.Certificate != step.NoGap {
		m.nextCheck = cmp.Or(firstCheck, m.usualFirstCheck())
	}
	return m
}

func (m *monitor) usualFirstCheck() int {
	switch {
	case !m.hasTarget():
		return math.MaxInt
	case m.dual:
		return 8
	case m.certificate == step.TightGap:
		return 3
	}
	return 32
}

func (m *monitor) hasTarget() bool { return m.tol > 0 || m.absoluteGap > 0 }

func (m *monitor) needsEveryObjective() bool { return m.certificate != step.TightGap && m.hasTarget() }

// size is the least magnitude that the optimum can have, given that it lies within gap below objective.
func (m *monitor) size(objective, gap float64) float64 {
	return max(objective-gap, -objective, m.negligible, 0)
}

func (m *monitor) relative(objective, gap float64) float64 {
	if gap <= 0 {
		return 0
	}
	if math.IsInf(gap, 1) {
		return gap
	}
	return gap / m.size(objective, gap)
}

// assessed takes in an assessment of the current iterate.
func (m *monitor) assessed(state *Iteration, a step.Assessment) {
	k := state.Iterations
	state.Objective = a.Objective
	if m.certificate == step.NoGap {
		a.Gap = math.NaN()
	}
	m.last, m.lastCheck = a, k

	relative := m.relative(a.Objective, a.Gap)
	m.certified = m.tol > 0 && relative <= m.tol || m.absoluteGap > 0 && a.Gap <= m.absoluteGap
	state.Gap, state.LooseGap = relative, math.NaN()
	if m.certificate == step.LooseGap && !m.certified {
		state.Gap, state.LooseGap = math.NaN(), relative
	}
	if m.certificate == step.TightGap {
		m.history.see(a.Objective)
		m.history.seeGap(a.Gap)
	}
	if k >= m.nextCheck {
		m.nextCheck = m.schedule(k, a)
	}
}

// schedule returns the iteration of the next assessment. It extrapolates the gap's decay as
// geometric, which falls short of the crossing when the decay is a power law; so a few checks close
// in on it from below.
func (m *monitor) schedule(k int, a step.Assessment) int {
	if !m.hasTarget() {
		return math.MaxInt
	}
	if m.certificate != step.TightGap {
		return 2 * k
	}
	target := max(m.tol*max(math.Abs(a.Objective), m.negligible), m.absoluteGap)
	distance := math.Log(a.Gap / target)
	// Without a measured decay, assume a fast one: 1/k^4.
	decay := 4 / float64(k)
	if measured := math.Log(m.earlier.gap/a.Gap) / float64(k-m.earlier.k); measured > 0 && finite(measured) {
		decay = max(measured, decay/4)
	}
	m.earlier.k, m.earlier.gap = k, a.Gap

	wait, longest := 0.9*distance/decay, 0.6*float64(k)
	if !m.dual {
		// A primal gap drops without warning once the support is found, and costs only one iteration.
		longest = min(longest, 2*math.Sqrt(float64(k)))
	}
	if !(wait < longest) {
		wait = longest
	}
	return k + max(int(math.Ceil(max(wait, 0.05*float64(k)))), 2)
}

// estimate returns the relative error that the history suggests, or NaN. Under a step that is far shorter
// than the curvature allows, a flat history is no sign of convergence.
func (m *monitor) estimate(objective, noise float64, tooShort bool) float64 {
	remaining, flat := m.history.remaining(shortWindow, m.order, noise)
	if m.order == 1 {
		latest, _ := m.history.remaining(briefWindow, m.order, noise)
		remaining = max(remaining, latest)
	}
	if m.oscillates {
		longer, _ := m.history.remaining(longWindow, m.order, noise)
		remaining = 1.5 * max(remaining, longer)
	}
	if relative := m.relative(objective, remaining); finite(relative) && (!flat || !tooShort) {
		return relative
	}
	return math.NaN()
}

// verdict returns a status once the solve is over, and otherwise the empty one.
func (m *monitor) verdict(state *Iteration, tooShort bool) Status {
	k := state.Iterations
	if m.certified && m.lastCheck == k {
		return Converged
	}
	tight := m.certificate == step.TightGap
	if tight && m.lastCheck != k || !m.history.mark(k) {
		return ""
	}
	noise := m.noise * max(math.Abs(m.history.best), m.negligible)
	if !tight {
		state.Estimate = m.estimate(state.Objective, noise, tooShort)
		if m.tol > 0 && state.Estimate <= m.tol {
			return Converged
		}
	}
	if m.hasTarget() && m.history.stalled(noise) {
		return Stalled
	}
	return ""
}
