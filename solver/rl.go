package solver

import (
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/step"
)

// richardsonLucy is the multiplicative update x <- x A'(z/(Ax+b)) / A'1. That is a unit gradient
// step in the unclipped metric of SAGE-FISTA: see (64) of Rebegoldi and Calatroni (2022).
type richardsonLucy struct{}

func newRichardsonLucy(r *run) (method, error) {
	if m, ok := r.problem.(step.Multiplier); !ok || !m.Multiplicative() {
		return nil, refuse("solver", "%s needs the Poisson (kl) data term with no prior and no ridge", RichardsonLucy)
	}
	r.stepper.tau, r.stepper.guess = 1, 1
	return richardsonLucy{}, nil
}

func (richardsonLucy) iterate(r *run) error {
	sums, err := r.try(step.Trial{Tau: 1, T: 1, Gamma: math.Inf(1)})
	if err != nil {
		return err
	}
	if sums.Outside || !finite(sums.Objective) {
		return fmt.Errorf("%w: iterate %d explains some counts by no light at all", ErrDiverged, r.state.Iterations)
	}
	r.accept(sums)
	return nil
}

func (richardsonLucy) rate(Settings) rate { return rate{order: 1} }
