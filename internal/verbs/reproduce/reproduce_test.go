package reproduce

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/report/plots"
	"github.com/gpufista/gpufista/solver"
)

func TestEveryExperimentMeasuresAndDraws(t *testing.T) {
	// These claims are plain enough to show at any size.
	robust := map[string]string{
		"gfista-huber": "adaptive backtracking is faster", "gfista-poisson": "never raises",
		"gfista-elastic-net": "adaptive backtracking is faster", "fista-camera": "MTWIST does better",
		"free-logistic": "Backtracking speeds", "sage-denoising": "variable metric", "sage-deblurring": "On micro the variable metric",
	}
	for _, e := range Experiments() {
		t.Run(e.Name, func(t *testing.T) {
			t.Parallel()
			outcome, err := e.Run(t.Context(), Options{Backend: host.New(), Quick: true})
			if err != nil {
				t.Fatal(err)
			}
			if len(outcome.Setup) == 0 || len(outcome.Claims) == 0 || len(outcome.Figure.Panels) == 0 {
				t.Fatalf("the outcome lacks a part: %+v", outcome)
			}
			checkClaims(t, outcome.Claims, robust[e.Name])
			checkErrorsFall(t, outcome.Figure)
		})
	}
}

func checkClaims(t *testing.T, claims []Claim, robust string) {
	t.Helper()
	for _, c := range claims {
		if strings.Contains(c.Measured, "NaN") || strings.Contains(c.Measured, "Inf") || strings.Contains(c.Measured, "%!") {
			t.Errorf("%s: %s", c.Statement, c.Measured)
		}
	}
	if robust != "" && !slices.ContainsFunc(claims, func(c Claim) bool { return c.Holds && strings.Contains(c.Statement, robust) }) {
		t.Errorf("no claim with %q holds: %+v", robust, claims)
	}
}

func checkErrorsFall(t *testing.T, figure plots.Figure) {
	t.Helper()
	for _, panel := range figure.Panels {
		for _, c := range panel.Curves {
			if first, last := c.Values[0], c.Values[len(c.Values)-1]; panel.YLabel != "L_k" && !(last < first && last > -1e-12) {
				t.Errorf("the error of %s goes from %g to %g", c.Name, first, last)
			}
		}
	}
}

func TestACancelledExperimentGivesNoVerdicts(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, e := range Experiments() {
		outcome, err := e.Run(ctx, Options{Backend: host.New(), Quick: true, Starting: func(string) { cancel() }})
		if !errors.Is(err, context.Canceled) || outcome.Claims != nil {
			t.Errorf("%s: %v, with %d claims", e.Name, err, len(outcome.Claims))
		}
	}
}

func TestVerdictsFollowTheMeasurements(t *testing.T) {
	l := &lab{}
	p := l.newProblem(nil)
	p.optimum = 2
	decaying := func(name string, ratio float64) *series {
		r := &series{plots.Run{Name: name}, p}
		for k := range 10 {
			r.Record(solver.Iteration{Objective: 2 + 2*math.Pow(ratio, float64(k+1))})
		}
		return r
	}
	fast, slow, slower := decaying("fast", 0.09), decaying("slow", 0.5), decaying("slower", 0.9)
	l.fastest("", 1e-4, fast, slow)
	l.fastest("", 1e-4, slow, slower, fast)
	l.fastest("", 1e-4, slow, slower)
	l.fastest("", 1e-4, fast, fast)
	for i, want := range []bool{true, false, true, false} {
		if l.Claims[i].Holds != want {
			t.Errorf("the verdict is %v on %s", !want, l.Claims[i].Measured)
		}
	}
	if fast.Iterations[5].Objective = 3; fast.reach(1e-4) != 7 {
		t.Errorf("a run that swings up at iteration 6 reaches the level at %d", fast.reach(1e-4))
	}
	if got, want := l.Claims[0].Measured, "iterations to 1e-4: fast 4; slow over 10 (ends at 9.8e-4)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
