package models

import (
	"context"
	"errors"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/step"
	"github.com/gpufista/gpufista/solver"
)

// accuracy says when the inner loop of a proximal step ends: after a fixed count, else once it has
// done better than the image `beat`, else at a gap.
type accuracy struct {
	iterations int
	beat       compute.Buffer
	gap        float64
}

// accuracy turns a solver's rule into the backend's units. By default the gap follows the outer
// progress: a fixed inner count stalls or diverges, and a fixed gap wastes the early iterations.
func (c *composite) accuracy(rule step.Prox) accuracy {
	size := max(math.Abs(c.kept.objective), c.known.Negligible/c.units.energy)
	reach := 2 * c.rounding(size)
	a := accuracy{iterations: rule.Iterations, gap: max(rule.Gap/c.units.energy, reach)}
	if rule.Gap == 0 {
		a.gap = max(min(tune("C", 0.3)*c.kept.progress, tune("C0", 0.01)*size), tune("FLOOR", 0.05)*rule.Target*size, reach)
	}
	if rule.UntilDescent {
		a.beat = c.x.image
	}
	return a
}

// innerLoop runs the dual of a proximal problem, which starts from where its last run ended.
type innerLoop struct {
	// expected is how many iterations the next run is given before its gap is first looked at.
	expected int
}

// run returns the number of iterations. ok is false when the numbers overflowed, which makes the
// outer trial a rejection.
func (l *innerLoop) run(ctx context.Context, dual step.Problem, a accuracy) (iterations int, ok bool, err error) {
	settings := solver.Settings{Method: solver.GFISTA, Backtracking: solver.NoBacktracking, Tol: new(0.0), MaxIter: a.iterations}
	if a.iterations == 0 {
		settings.AbsoluteGap, settings.FirstCheck, settings.MaxIter = a.gap, max(l.expected, int(tune("MIN", 2))), int(tune("MAX", 200))
	}
	result, err := solver.Drive(ctx, dual, settings)
	if errors.Is(err, solver.ErrDiverged) {
		return 1, false, nil
	}
	l.expected = result.Iterations
	if result.Iterations == settings.FirstCheck && result.AbsoluteGap < 0.8*a.gap {
		l.expected = result.Iterations * 3 / 4
	}
	return result.Iterations, finite(result.Objective), err
}
