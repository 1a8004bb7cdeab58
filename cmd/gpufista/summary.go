package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

// notifier prints the library's notes and warnings.
func (c *console) notifier(prefix string) func(restore.Note) {
	return func(n restore.Note) {
		if n.Warning {
			c.warnf("%s%s", prefix, n.Text)
		} else {
			c.notef("%s%s", prefix, n.Text)
		}
	}
}

// summarise prints the closing line: what was done, where, and how well.
func (c *console) summarise(done, output, model string, r *restore.Report, elapsed time.Duration) {
	if v := r.Verification; v != nil {
		c.notef("against the cpu backend the objective differs by %.2g, and the samples by %.3g at most (RMS %.3g)",
			v.ObjectiveDifference, v.LargestDifference, v.RMSDifference)
	}
	if r.Status == solver.Interrupted {
		c.warnf("%s holds the best result so far, not the finished one", output)
	}
	c.notef("%s to %s in %s on %s: %s, %s", done, output, roundDuration(elapsed), nameDevice(r.Backend, r.Device),
		model, convergence(r))
}

func nameDevice(backend restore.Backend, device string) string {
	return fmt.Sprintf("%s (%s)", device, backend)
}

func roundDuration(d time.Duration) string {
	if d < time.Minute {
		return fmt.Sprintf("%.2f s", d.Seconds())
	}
	return d.Round(time.Second).String()
}

// convergence says how a solve ended, such as "converged in 84 iterations of gfista, gap 9.1e-05".
func convergence(r *restore.Report) string {
	ended := map[solver.Status]string{
		solver.Converged: "converged in", solver.MaxIter: "stopped by max-iter after", solver.MaxTime: "stopped by max-time after",
		solver.Stalled: "stalled after", solver.Interrupted: "interrupted after",
	}[r.Status]
	text := fmt.Sprintf("%s %s of %s", ended, words.Count(r.Iterations, "iteration", "iterations"), r.Solver)
	switch parts := max(len(r.Parts), 1); {
	case r.Tiles > parts:
		text += fmt.Sprintf(" over %d tiles", r.Tiles)
	case parts > 1:
		text += fmt.Sprintf(" over %d parts", parts)
	}
	switch gap, estimate := float64(r.Gap), float64(r.Estimate); {
	case r.Change > 0:
		text += fmt.Sprintf(", the last of which changed it by %.2f%%", 100*r.Change)
	case (gap >= 1 || estimate >= 1) && !(gap < 1 || estimate < 1):
		text += ", with no useful bound on the error"
	case r.Tol < gap && gap < 1 && estimate < gap:
		text += fmt.Sprintf(", estimated error %.1e, gap %.1e", estimate, gap)
	case gap < 1:
		text += fmt.Sprintf(", gap %.1e", gap)
	case estimate < 1:
		text += fmt.Sprintf(", estimated error %.1e", estimate)
	}
	return text
}

// formatLambda writes the values as --lambda takes them.
func formatLambda(lambda []float64) string {
	if slices.Min(lambda) == slices.Max(lambda) {
		lambda = lambda[:1]
	}
	texts := make([]string, len(lambda))
	for i, value := range lambda {
		texts[i] = strconv.FormatFloat(value, 'g', -1, 64)
	}
	return strings.Join(texts, ",")
}
