package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/solver"
)

// imageCase is a problem whose least objective was found by other means.
type imageCase struct {
	Name, Optimum string
	Args          []string
	Objective     float64
}

func imageCases(t *testing.T) []imageCase {
	var cases []imageCase
	text, err := os.ReadFile(filepath.Join(casesFolder, "cases.json"))
	if err == nil {
		err = json.Unmarshal(text, &cases)
	}
	cases = slices.DeleteFunc(cases, func(c imageCase) bool { return c.Args[0] == "fit" })
	if err != nil || len(cases) != 18 {
		t.Fatalf("%d image cases: %v", len(cases), err)
	}
	return cases
}

func (c imageCase) line() string {
	words := slices.Clone(c.Args)
	for i, word := range words {
		if strings.HasSuffix(word, ".npy") {
			words[i] = filepath.Join(casesFolder, word)
		}
	}
	return strings.Join(words, " ")
}

func TestDefinitionGivesEachKnownMinimiserItsObjective(t *testing.T) {
	for _, c := range imageCases(t) {
		d := definitionOf(t, c.Args)
		if got := d.objective(d.file(c.Optimum)); !(math.Abs(got/c.Objective-1) < 1e-7) {
			t.Errorf("%s: %v, want %v", c.Name, got, c.Objective)
		}
	}
}

func TestImageCasesReachTheirOptimum(t *testing.T) {
	// The known objectives are good to 3e-9, and the result is rounded to float32 on its way out.
	const rounding = 2e-7
	for _, c := range imageCases(t) {
		bound := 1e-4
		if slices.Contains([]string{"rof", "rof-u16", "rof-aniso", "huber-rof"}, c.Name) {
			bound = 2e-5
		}
		t.Run(c.Name, func(t *testing.T) {
			onBothBackends(t, func(d *desk) {
				_, report := d.solve(c.line() + " --tol 1e-5")
				definition := definitionOf(d.T, c.Args)
				objective := definition.objective(definition.volume(d.path("result.npy")))
				excess := (objective - c.Objective) / objective
				d.Logf("error %.2e, gap %.2e, %d iterations of %s", excess, report.Gap, report.Iterations, report.Solver)
				if !(excess > -rounding && excess <= bound) || report.Status != solver.Converged {
					d.Errorf("%s with an error of %.2e, want at most %v", report.Status, excess, bound)
				}
				if float64(report.Gap) < excess-rounding {
					d.Errorf("the gap %.3e is below the true error %.3e", report.Gap, excess)
				}
				if !(math.Abs(float64(report.Objective)/objective-1) < 2e-6) {
					d.Errorf("the report's objective is %v, and the result's %v", report.Objective, objective)
				}
			})
		})
	}
}
