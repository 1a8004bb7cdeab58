package reproduce

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpufista/gpufista/internal/report/plots"
	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/solver"
)

// never is the number of iterations to something that a run did not reach.
const never = math.MaxInt

// series is one solver's run on a problem.
type series struct {
	plots.Run
	problem *problem
}

// at is iteration k, or the last if the run was shorter.
func (r *series) at(k int) solver.Iteration {
	if len(r.Iterations) == 0 {
		return solver.Iteration{}
	}
	return r.Iterations[min(k, len(r.Iterations))-1]
}

func (r *series) last() solver.Iteration { return r.at(never) }

func (r *series) errorAt(k int) float64 { return r.problem.measure(r.at(k)) }

// until counts the iterations to the first that meets a condition.
func (r *series) until(met func(solver.Iteration) bool) int {
	if i := slices.IndexFunc(r.Iterations, met); i >= 0 {
		return i + 1
	}
	return never
}

// reach counts the iterations until the error stays at or below a level, so that the brief dip of a
// swinging run does not count.
func (r *series) reach(level float64) int {
	first := never
	for k := len(r.Iterations); k > 0 && r.errorAt(k) <= level; k-- {
		first = k
	}
	return first
}

func (r *series) reachObjective(objective float64) int {
	return r.until(func(it solver.Iteration) bool { return it.Objective <= objective })
}

// counted puts a count from until into words.
func (r *series) counted(k int) string {
	if k == never {
		return fmt.Sprintf("over %d", len(r.Iterations))
	}
	return fmt.Sprint(k)
}

func (r *series) medianLipschitz() float64 {
	values := r.Curve(func(it solver.Iteration) float64 { return it.Lipschitz }).Values
	if len(values) == 0 {
		return math.NaN()
	}
	return order.Median(values)
}

// rises counts the iterations that raised the objective by more than rounding.
func (r *series) rises() (n int) {
	for k := 2; k <= len(r.Iterations); k++ {
		if r.at(k).Objective > r.at(k-1).Objective*(1+16*r.problem.Backend.Info().Epsilon) {
			n++
		}
	}
	return n
}

// beats reports that r reaches the level first, or, if neither run does, that it ends lower.
func (r *series) beats(other *series, level float64) bool {
	if mine, theirs := r.reach(level), other.reach(level); mine != theirs || mine != never {
		return mine < theirs
	}
	return r.errorAt(never) < other.errorAt(never)
}

func (l *lab) claim(statement string, holds bool, format string, args ...any) {
	l.Claims = append(l.Claims, Claim{statement, fmt.Sprintf(format, args...), holds})
}

// fastest claims that the first run beats each of the others to an error level.
func (l *lab) fastest(statement string, level float64, first *series, others ...*series) {
	holds := !slices.ContainsFunc(others, func(other *series) bool { return !first.beats(other, level) })
	l.claim(statement, holds, "%s", race(level, append([]*series{first}, others...)...))
}

// race says how long each run took to reach an error level.
func race(level float64, runs ...*series) string {
	return fmt.Sprintf("iterations to %s: ", scientific(level)) + listed(runs, func(r *series) string {
		k := r.reach(level)
		if k == never {
			return fmt.Sprintf("%s (ends at %s)", r.counted(k), scientific(r.errorAt(never)))
		}
		return r.counted(k)
	})
}

// listed names each run with a figure.
func listed(runs []*series, figure func(*series) string) string {
	parts := make([]string, len(runs))
	for i, r := range runs {
		parts[i] = r.Name + " " + figure(r)
	}
	return strings.Join(parts, "; ")
}

// scientific writes two digits at most, as in 1e-6 and 2.5e-4.
func scientific(v float64) string {
	return strings.NewReplacer(".0e-0", "e-", ".0e", "e", "e-0", "e-").Replace(fmt.Sprintf("%.1e", v))
}
