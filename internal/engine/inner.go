package engine

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

const (
	// loosestGap is the inner gap, relative to the objective, before there is any progress to go by.
	loosestGap = 0.01
	// The inner gap need not go below this share of the whole solve's tolerance.
	toleranceShare = 0.1
	// The duality gap is more sensitive to an inexact step than the objective is, so its inner gaps are smaller.
	certifiedStrictness = 0.2
	// The least of those gaps falls by this factor at each count of lag.
	lagPenalty = 30
	// The limit on an inner loop's iterations doubles each time that it is reached.
	firstInnerLimit, lastInnerLimit = 64, 4096
)

// Accuracy says when the inner loop of a proximal step ends: after a fixed count, else once its
// objective is lower than at the image toBeat, else at a gap.
type Accuracy struct {
	iterations int
	toBeat     compute.Buffer
	gap        float64
}

// accuracy turns a solver's rule into the backend's units. By default the gap follows the outer
// progress: a fixed inner count stalls or diverges, and a fixed gap wastes the early iterations.
func (c *composite) accuracy(rule step.Prox) Accuracy {
	size := max(math.Abs(c.atX.objective), c.constants.Negligible/c.units.energy)
	attainable := 2 * c.rounding(size)
	a := Accuracy{iterations: rule.Iterations, gap: max(rule.Gap/c.units.energy, attainable)}
	if rule.Gap == 0 {
		wanted, floor := min(c.atX.progress, loosestGap*size), cmp.Or(c.innerShare, toleranceShare)*rule.Target*size
		if c.certificate.grade == step.TightGap {
			wanted, floor = certifiedStrictness*wanted, certifiedStrictness*floor/math.Pow(lagPenalty, float64(c.lag.count))
		}
		a.gap = max(wanted, floor, attainable)
	}
	if rule.UntilDescent {
		a.toBeat = c.x.image
	}
	return a
}

// lag counts the times that a gap has fallen slower than 1/k^2 while k grew by half. A certificate may
// magnify the inner error hundreds of times, and then hovers above the tolerance.
type lag struct {
	count, iterations int
	// mark is the iteration that the fall is measured from, and gap the gap there.
	mark int
	gap  float64
}

func (l *lag) see(gap float64) {
	const earliest = 16
	if growth := float64(l.iterations) / float64(l.mark); l.iterations >= earliest && growth >= 1.5 {
		if l.mark > 0 && gap*growth*growth > l.gap {
			l.count++
		}
		l.mark, l.gap = l.iterations, gap
	}
}

// innerLoop runs the dual of a proximal problem, which starts from where its last run ended.
type innerLoop struct {
	// expected is the iteration at which the next run first checks its gap.
	expected int
	limit    int
}

// run returns the number of iterations. ok is false when the numbers overflowed, which makes the
// outer trial a rejection.
func (l *innerLoop) run(ctx context.Context, dual step.Problem, a Accuracy) (iterations int, ok bool, err error) {
	settings := solver.Settings{Method: solver.GFISTA, Backtracking: solver.NoBacktracking, Tol: new(0.0), MaxIter: a.iterations}
	job := step.Job{Problem: dual}
	if a.iterations == 0 {
		l.limit = max(l.limit, firstInnerLimit)
		settings.AbsoluteGap, job.FirstCheck, settings.MaxIter = a.gap, max(l.expected, 2), l.limit
	}
	result, err := Drive(ctx, job, settings)
	if errors.Is(err, solver.ErrDiverged) {
		return 1, false, nil
	}
	if result.Status == solver.MaxIter && a.iterations == 0 {
		l.limit = min(2*l.limit, lastInnerLimit)
	}
	l.expected = result.Iterations
	if result.Iterations == job.FirstCheck && result.AbsoluteGap < 0.8*a.gap {
		l.expected = result.Iterations * 3 / 4
	}
	return result.Iterations, volume.Finite(result.Objective), err
}
