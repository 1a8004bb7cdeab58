package plots

import (
	"cmp"
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/solver"
)

// Run is the history of one solve. A job has one for each of its parts.
type Run struct {
	Name       string
	Iterations []solver.Iteration
}

// Record adds an iteration. It suits solver.Settings.OnIteration.
func (r *Run) Record(it solver.Iteration) (stop bool) {
	r.Iterations = append(r.Iterations, it)
	return false
}

// Curve returns one quantity at every iteration.
func (r *Run) Curve(quantity func(solver.Iteration) float64) Curve {
	values := make([]float64, len(r.Iterations))
	for i, it := range r.Iterations {
		values[i] = quantity(it)
	}
	return Curve{r.Name, values}
}

// SaveTrace writes a CSV file with a row for each iteration. Counts are running totals, a figure that
// is not known is an empty cell, and the column "part" numbers the runs from 1.
func SaveTrace(path string, runs ...Run) error {
	return sidefile.Trace.Write(path, func(w io.Writer) error {
		table := csv.NewWriter(w)
		// A writer's first error stays with it.
		_ = table.Write([]string{
			"iteration", "objective", "gap", "loose_gap", "estimate", "lipschitz",
			"trials", "restarts", "inner_iterations", "seconds", "part",
		})
		for part, run := range runs {
			for _, it := range run.Iterations {
				_ = table.Write([]string{
					strconv.Itoa(it.Iterations), cell(it.Objective), cell(it.Gap), cell(it.LooseGap), cell(it.Estimate),
					cell(it.Lipschitz), strconv.Itoa(it.Trials), strconv.Itoa(it.Restarts), strconv.Itoa(it.InnerIterations),
					strconv.FormatFloat(it.Elapsed.Seconds(), 'f', 6, 64), strconv.Itoa(part + 1),
				})
			}
		}
		table.Flush()
		return table.Error()
	})
}

func cell(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Convergence draws how the runs' objectives fell, what bounded or estimated their errors, and L_k.
func Convergence(title string, runs ...Run) Figure {
	fall := Panel{Title: "Objective", YLabel: "(F - least F) / least F"}
	for _, run := range runs {
		least := math.Inf(1)
		for _, it := range run.Iterations {
			if it.Objective < least {
				least = it.Objective
			}
		}
		size := cmp.Or(math.Abs(least), 1)
		fall.Curves = append(fall.Curves, run.Curve(func(it solver.Iteration) float64 { return (it.Objective - least) / size }))
	}
	figure := Figure{Title: title, Panels: []Panel{fall}}
	add := func(title, label string, quantity func(solver.Iteration) float64) bool {
		panel := Panel{Title: title, YLabel: label}
		for _, run := range runs {
			panel.Curves = append(panel.Curves, run.Curve(quantity))
		}
		shown := slices.ContainsFunc(panel.Curves, func(c Curve) bool {
			points := len(visible(c.Values, 0))
			return points > 1 || points == 1 && len(c.Values) == 1
		})
		if shown {
			figure.Panels = append(figure.Panels, panel)
		}
		return shown
	}
	if !add("Certified error", "relative duality gap", func(it solver.Iteration) float64 { return it.Gap }) {
		add("Estimated error", "relative error", func(it solver.Iteration) float64 { return it.Estimate })
	}
	add("Inverse step", "L_k", func(it solver.Iteration) float64 { return it.Lipschitz })
	return figure
}
