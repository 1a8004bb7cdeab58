// Package workingset solves an elastic net with few active columns on the host, sooner than its matrix
// could be sent to a device.
//
// Coordinate descent (Friedman, Hastie and Tibshirani, 2010) runs on a float32 copy of the most promising
// columns. Between its rounds one float64 pass over the matrix finds the true gradient, which certifies the
// answer or names more columns. Each round solves for a correction, so rounding does not limit the accuracy.
package workingset

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
)

// Problem is |Xw - Y|^2/2 + L1|w|_1 + (L2/2)|w|^2, with L1 above 0.
type Problem struct {
	X      compute.Matrix
	Y      []float64
	L1, L2 float64
}

// Result is the last point whose gap was measured.
type Result struct {
	Weights []float64
	// Gap bounds (Objective - optimum)/optimum.
	Objective, Gap float64
	Sweeps         int
	// Converged is false if the problem was left for a method that is better at it, or the context ended.
	Converged bool
}

const (
	// mostPasses is the work allowed, in sweeps of every column. A device does as much while it solves an easy problem.
	mostPasses = 40
	// denseShare of the columns, once they look set to be active, is too many. Fewer than fewColumns never are.
	denseShare, fewColumns = 0.6, 256
	// nearlyActive is the gradient, over L1, at which a column is taken in before it is needed, to save a round.
	nearlyActive = 0.9
	// roughShare of its gap is all that a round aims for while the set is growing fast.
	roughShare = 0.3
	// The first set has one in firstShare of the columns that could be active, and a round adds up to growth times as many.
	firstShare, growth = 12, 4
)

// search is the state of a solve.
type search struct {
	Problem
	w, norms []float64
	// gradient is X'(Xw - Y), and misfit |Xw - Y|^2/2, as of the last pass.
	gradient []float64
	misfit   float64
	set      []coordinate
	inSet    []bool
	// visits counts the columns that have been read.
	visits, sweeps int
}

// Solve minimises to a relative gap, unless the solution proves dense or the columns too alike.
func Solve(ctx context.Context, p Problem, tol float64) Result {
	s := &search{Problem: p, w: make([]float64, p.X.Columns), inSet: make([]bool, p.X.Columns)}
	s.firstPass()
	for {
		objective, gap := s.certify()
		r := Result{Weights: s.w, Objective: objective, Sweeps: s.sweeps}
		if gap > 0 {
			r.Gap = gap / max(objective-gap, 0)
		}
		usable := !math.IsNaN(objective+gap) && !math.IsInf(objective+floats.Sum(s.norms), 0) && !floats.HasNaN(s.norms)
		if r.Converged = usable && r.Gap <= tol; r.Converged || !usable || s.spent(ctx) {
			return r
		}
		waiting, active := s.candidates()
		if s.sweeps > 0 && p.X.Columns > fewColumns && float64(min(active, p.X.Rows)) > denseShare*float64(p.X.Columns) {
			return r
		}
		room := min(max(min(p.X.Rows, p.X.Columns)/firstShare, fewColumns/4, growth*len(s.set)), len(waiting))
		s.admit(waiting[:room])
		target := tol * objective
		if 4*room > len(s.set) && len(s.set) < p.X.Columns {
			target = max(target, roughShare*min(gap, objective))
		}
		s.descend(ctx, target)
		s.pass()
	}
}

func (s *search) spent(ctx context.Context) bool {
	return s.visits > mostPasses*s.X.Columns || ctx.Err() != nil
}

// candidates lists the columns that may join the set, the most promising first. It also counts those that
// are active, or would be if they could.
func (s *search) candidates() (waiting []int, active int) {
	promise := make([]float64, len(s.w))
	for j, g := range s.gradient {
		if s.w[j] != 0 || math.Abs(g) > s.L1 {
			active++
		}
		if !s.inSet[j] && math.Abs(g) > nearlyActive*s.L1 && s.norms[j] > 0 {
			waiting, promise[j] = append(waiting, j), (math.Abs(g)-s.L1)/math.Sqrt(s.norms[j])
		}
	}
	slices.SortStableFunc(waiting, func(a, b int) int { return cmp.Compare(promise[b], promise[a]) })
	return waiting, active
}

// certify returns the objective and the duality gap.
func (s *search) certify() (objective, gap float64) {
	var sums gapSums
	for j, w := range s.w {
		sums.add(s.L1, s.L2, w, s.gradient[j])
	}
	return s.misfit + sums.penalty + sums.ridge, sums.gap(s.L1, s.L2, s.misfit)
}

// gapSums are the sums over the coordinates that a duality gap needs.
type gapSums struct {
	penalty, ridge float64
	// steepest is the largest derivative of the misfit plus the ridge, and product that gradient times w.
	steepest, product float64
	// ridgeSlack is the Fenchel-Young gap of the whole penalty, which needs an L2.
	ridgeSlack float64
}

func (g *gapSums) add(l1, l2, w, gradient float64) {
	penalty, ridge, smooth := l1*math.Abs(w), l2*w*w/2, gradient+l2*w
	g.penalty, g.ridge = g.penalty+penalty, g.ridge+ridge
	g.steepest, g.product = max(g.steepest, math.Abs(smooth)), g.product+smooth*w
	excess := max(math.Abs(gradient)-l1, 0)
	g.ridgeSlack += penalty + ridge + gradient*w + excess*excess/(2*l2)
}

// gap takes the better of two dual points: the residual itself, and that of the lasso which has the ridge
// as further rows, shrunk until it is feasible.
func (g *gapSums) gap(l1, l2, misfit float64) float64 {
	kept := l1 / max(g.steepest, l1)
	gap := (1-kept)*(1-kept)*(misfit+g.ridge) + g.penalty + kept*g.product
	if l2 > 0 {
		gap = min(gap, g.ridgeSlack)
	}
	return max(gap, 0)
}
