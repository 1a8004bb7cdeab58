package selftest

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/solver"
)

const (
	// verifySide is odd, and no multiple of a vector's width or a group's size.
	verifySide = 45
	// verifyTol is far enough below the limits that what is left of the solver's error cannot reach them.
	verifyTol = 2e-6

	// ObjectiveLimit bounds the relative difference of the two objectives.
	ObjectiveLimit = 2e-5
	// ResultLimit bounds the distance between the two results, relative to the reference's own spread.
	// Near an optimum a distance shrinks only as the root of the objective's error.
	ResultLimit = 1e-2
)

type solution struct {
	objective float64
	result    []float64
}

func (p Problem) solve(ctx context.Context, b compute.Backend) (solution, error) {
	m, _, err := p.build(b, verifySide, solver.Settings{Tol: new(verifyTol), MaxIter: 5000})
	if err != nil {
		return solution{}, err
	}
	defer m.Release()
	outcome, err := m.Solve(ctx)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return solution{}, err
	}
	x, err := m.Result()
	return solution{outcome.Objective, x.Data}, err
}

// Agreement says how far a device's solution is from the reference's.
type Agreement struct {
	Objective, Result float64
}

// Err is nil if the two agree. A NaN never does.
func (a Agreement) Err() error {
	if a.Objective <= ObjectiveLimit && a.Result <= ResultLimit {
		return nil
	}
	return fmt.Errorf("differs from the reference by %.1e in the objective and %.1e in the result", a.Objective, a.Result)
}

// Verify solves the problem on a backend and on the reference. A failure leaves the backend fit for the next.
func (p Problem) Verify(ctx context.Context, b compute.Backend) (Agreement, error) {
	defer b.Reset()
	reference, err := p.solve(ctx, host.New())
	if err != nil {
		return Agreement{}, fmt.Errorf("the reference: %w", err)
	}
	got, err := p.solve(ctx, b)
	if err != nil {
		return Agreement{}, err
	}
	spread := stat.PopStdDev(reference.result, nil)
	distance := floats.Distance(got.result, reference.result, 2) / math.Sqrt(float64(len(got.result)))
	return Agreement{math.Abs(got.objective/reference.objective - 1), distance / spread}, nil
}

// Check is Verify for those to whom a disagreement is one more error.
func (p Problem) Check(ctx context.Context, b compute.Backend) error {
	agreement, err := p.Verify(ctx, b)
	return cmp.Or(err, agreement.Err())
}
