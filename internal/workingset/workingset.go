// Package workingset solves an elastic net on the host, sooner than a device could be opened and sent its matrix.
//
// The work is bound by memory traffic, so coordinate descent (Friedman, Hastie and Tibshirani, 2010) runs on a
// bfloat16 copy of the matrix, and only on its most promising columns. As in iterative refinement, it solves for a
// correction from the true gradient, which a float64 pass over the matrix finds. So rounding does not limit the
// accuracy, and the last pass certifies the answer.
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

// Result is where the search ended. Unless it converged, only Weights and Sweeps are set.
type Result struct {
	Weights []float64
	// Gap bounds (Objective - optimum)/optimum.
	Objective, Gap float64
	Sweeps         int
	// Converged is false if the problem was left for a method that is better at it, or the context ended.
	Converged bool
}

const (
	// The work allowed is about what a device would cost: mostPasses sweeps of every column to send the matrix and
	// solve an easy problem, and openingEntries to load its driver. A visit to a column costs visitEntries more than its rows.
	mostPasses, openingEntries, visitEntries = 40, 2e9, 1000
	// nearlyActive is the gradient, over L1, at which a column is taken in before it is needed, to save a round.
	nearlyActive = 0.9
	// roughShare of its gap is all that a round aims for while the set is growing fast.
	roughShare = 0.3
	// The first set has one in firstShare of the columns that could be active, and a round adds up to growth times as many.
	firstShare, leastFirst, growth = 12, 64, 4
	// refinement is the share of the gap that is left when the rough copy's rounding starts to show.
	refinement = 1e-4
)

// search is the state of a solve.
type search struct {
	Problem
	rough roughMatrix
	// norms are the squared lengths of the columns.
	w, norms []float64
	// exact is the last point that was measured in float64.
	exact slope
	// moved is how far Xw has moved from there, in units of the residual's length there.
	moved []float32
	// set lists the columns that descent visits.
	set   []int
	inSet []bool
	// visits counts the columns that have been read.
	visits, sweeps int
}

// slope is a point w, with its misfit |Xw - Y|^2/2 and the gradient of that.
type slope struct {
	w, gradient []float64
	misfit      float64
}

// residual is the length of Xw - Y.
func (at slope) residual() float64 { return math.Sqrt(2 * at.misfit) }

// Solve minimises to a relative gap, unless the columns prove too alike or too many.
func Solve(ctx context.Context, p Problem, tol float64) Result {
	s := &search{Problem: p, w: make([]float64, p.X.Columns), inSet: make([]bool, p.X.Columns)}
	s.firstPass()
	for {
		objective, gap := s.certify(s.exact)
		usable := !math.IsNaN(objective+gap) && !math.IsInf(objective+floats.Sum(s.norms), 0) && !floats.HasNaN(s.norms)
		if usable && gap <= tol*(objective-gap) {
			return Result{Weights: s.w, Objective: objective, Gap: gap / cmp.Or(objective-gap, 1), Sweeps: s.sweeps, Converged: true}
		}
		if !usable || !s.correct(ctx, tol, refinement*gap) {
			return Result{Weights: s.w, Sweeps: s.sweeps}
		}
		s.pass()
	}
}

// correct grows the set and descends on it until the rough copy shows a relative gap of tol, or an absolute one of
// floor. It reports false if the work allowed ran out first.
func (s *search) correct(ctx context.Context, tol, floor float64) bool {
	s.moved = make([]float32, 2*s.rough.pitch)
	objective, gap := s.certify(s.exact)
	for at := s.exact; !s.spent(ctx); {
		waiting := s.candidates(at.gradient)
		room := min(max(min(s.X.Rows, s.X.Columns)/firstShare, leastFirst, growth*len(s.set)), len(waiting))
		for _, j := range waiting[:room] {
			s.set, s.inSet[j] = append(s.set, j), true
		}
		target := max(tol*objective, floor)
		if 4*room > len(s.set) && len(s.set) < s.X.Columns {
			target = max(target, roughShare*min(gap, objective))
		}
		s.descend(ctx, target)
		at = s.screen()
		objective, gap = s.certify(at)
		if gap <= max(tol*objective, floor) {
			return true
		}
	}
	return false
}

func (s *search) spent(ctx context.Context) bool {
	return s.visits > mostPasses*s.X.Columns+openingEntries/(s.X.Rows+visitEntries) || ctx.Err() != nil
}

// candidates lists the columns that may join the set, the most promising first.
func (s *search) candidates(gradient []float64) (waiting []int) {
	promise := make([]float64, len(s.w))
	for j, g := range gradient {
		if !s.inSet[j] && math.Abs(g) > nearlyActive*s.L1 && s.norms[j] > 0 {
			waiting, promise[j] = append(waiting, j), (math.Abs(g)-s.L1)/math.Sqrt(s.norms[j])
		}
	}
	slices.SortFunc(waiting, func(a, b int) int { return cmp.Compare(promise[b], promise[a]) })
	return waiting
}

// certify returns the objective and the duality gap.
func (s *search) certify(at slope) (objective, gap float64) {
	var sums gapSums
	for j, w := range at.w {
		sums.add(s.L1, s.L2, w, at.gradient[j])
	}
	return at.misfit + sums.penalty + sums.ridge, sums.gap(s.L1, s.L2, at.misfit)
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
