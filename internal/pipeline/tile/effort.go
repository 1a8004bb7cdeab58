package tile

import (
	"cmp"
	"math"

	"github.com/gpufista/gpufista/solver"
)

// effort is the outcome and the cost of one or more solves. Its fields are part of the stored format.
type effort struct {
	Method                                        solver.Method
	Status                                        solver.Status
	Iterations, Trials, Restarts, InnerIterations int
	// Share is the core's part of the window's objective, by area. Errors and the costs of seams are relative to it.
	Share float64
	// Gap bounds the error of Share, and Estimate guesses it. Either may be NaN.
	Gap, Estimate float64
	// Change is the largest with which a solve ended.
	Change float64
	// Blank says that some window held no data at all, and Pieced that some tile was joined from several windows.
	Blank, Pieced bool
}

func effortOf(r solver.Result, fraction float64) effort {
	share := fraction * r.Objective
	if math.IsNaN(r.Estimate) {
		r.Estimate = r.Gap // A window's gap is no bound for the image, but a good guess.
	}
	return effort{
		Method: r.Method, Status: r.Status, Share: share, Gap: r.Gap * math.Abs(share), Estimate: r.Estimate * math.Abs(share),
		Iterations: r.Iterations, Trials: r.Trials, Restarts: r.Restarts, InnerIterations: r.InnerIterations, Change: r.Change,
	}
}

var severity = map[solver.Status]int{solver.Converged: 1, solver.Stalled: 2, solver.MaxIter: 3, solver.MaxTime: 4, solver.Interrupted: 5}

// Worse returns the status that stands for two solves together.
func Worse(a, b solver.Status) solver.Status {
	if severity[b] > severity[a] {
		return b
	}
	return a
}

// plus joins the efforts of two boxes.
func (e effort) plus(f effort) effort {
	e = e.after(f)
	e.Method, e.Status = cmp.Or(e.Method, f.Method), Worse(e.Status, f.Status)
	e.Share, e.Gap, e.Estimate = e.Share+f.Share, e.Gap+f.Gap, e.Estimate+f.Estimate
	e.Blank, e.Pieced, e.Change = e.Blank || f.Blank, e.Pieced || f.Pieced, max(e.Change, f.Change)
	return e
}

// after adds the counts of an earlier solve.
func (e effort) after(earlier effort) effort {
	e.Iterations += earlier.Iterations
	e.Trials += earlier.Trials
	e.Restarts += earlier.Restarts
	e.InnerIterations += earlier.InnerIterations
	return e
}

func resultOf(e effort) Result {
	nan := math.NaN()
	state := solver.Iteration{
		Iterations: e.Iterations, Trials: e.Trials, Restarts: e.Restarts, InnerIterations: e.InnerIterations,
		Objective: nan, Gap: nan, LooseGap: nan, Estimate: nan, Lipschitz: nan,
	}
	result := solver.Result{Method: e.Method, Status: e.Status, AbsoluteGap: nan, Change: e.Change, Iteration: state}
	return Result{Result: result, Blank: e.Blank}
}
