package restore

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/internal/workingset"
	"github.com/gpufista/gpufista/solver"
)

// coordinateDescent names the method of package workingset in a report. No setting asks for it.
const coordinateDescent solver.Method = "coordinate-descent"

// leastForHost is the number of entries below which sending a matrix to a device costs nothing worth saving.
const leastForHost = 1 << 16

// mayStayOnHost reports a lasso or elastic net whose options leave both the method and the device open.
func (o FitOptions) mayStayOnHost(d *design) bool {
	rest := o.Solver
	rest.Tol, rest.Method = nil, ""
	anyMethod := cmp.Or(o.Solver.Method, solver.Auto) == solver.Auto && rest.OnIteration == nil && setFields(rest) == ""
	anyDevice := !o.Verify && (o.Device == nil || o.Device.mayFallBack)
	return anyMethod && anyDevice && *o.Solver.Tol > 0 && !d.Logistic && d.L1 > 0 && len(d.X.Data) >= leastForHost
}

// solveOnHost fills in the report if a working set finishes the fit. Otherwise it leaves a start for the device.
func (d *design) solveOnHost(ctx context.Context, report *Report) (fitted Coefficients, finished bool) {
	start := time.Now()
	r := workingset.Solve(ctx, workingset.Problem{X: d.X, Y: d.Y, L1: d.L1, L2: d.L2}, report.Tol)
	report.Seconds.Solve += time.Since(start).Seconds()
	if !r.Converged {
		if r.Sweeps > 0 && volume.Finite(floats.Sum(r.Weights)) {
			d.start = r.Weights
		}
		return fitted, false
	}
	report.Backend, report.Device = CPU, fmt.Sprintf("Go, %d cores", runtime.GOMAXPROCS(0))
	report.Outcome = Outcome{
		Solver: coordinateDescent, Lambda: d.L1, Status: solver.Converged, Iterations: r.Sweeps, Trials: r.Sweeps, Tiles: 1,
		Objective: Float(r.Objective), Gap: Float(r.Gap), Estimate: Float(math.NaN()),
	}
	return d.coefficients(r.Weights), true
}
