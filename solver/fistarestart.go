package solver

import "github.com/gpufista/gpufista/internal/step"

// newFISTARestart returns the restarted FISTA for a known L that Free-FISTA extends: the same
// schedule with rho = 1, around a constant step.
func newFISTARestart(r *run) *freeFISTA {
	return &freeFISTA{inner: &countedMomentum{prox: r.prox()}, schedule: newRestartSchedule(1)}
}

// countedMomentum extrapolates by (k-1)/(k+2) after k iterations.
type countedMomentum struct {
	prox step.Prox
	k    float64
}

func (c *countedMomentum) plan(tau float64) step.Trial {
	return step.Trial{Tau: tau, Beta: max(c.k-1, 0) / (c.k + 2), T: (c.k + 2) / 2, Prox: c.prox, WantChange: true}
}

func (c *countedMomentum) dropMomentum() { c.k = 0 }
func (c *countedMomentum) begin(float64) { c.k = 0 }
func (c *countedMomentum) advance()      { c.k++ }
