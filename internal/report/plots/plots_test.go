package plots

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gpufista/gpufista/solver"
)

func decay(name string, n int, rate float64) Run {
	run := Run{Name: name}
	for k := 1; k <= n; k++ {
		e := math.Exp(-rate * float64(k))
		run.Record(solver.Iteration{Iterations: k, Objective: 3 + e, Gap: 5 * e, Lipschitz: 8 - math.Mod(float64(k), 20)/10})
	}
	return run
}

func saved(t *testing.T, name string, save func(string) error) []byte {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := save(path); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestTraceKeepsEveryDigitAndLeavesTheUnknownEmpty(t *testing.T) {
	nan := math.NaN()
	run := Run{Iterations: []solver.Iteration{{
		Iterations: 1, Trials: 3, Restarts: 2, InnerIterations: 40, Elapsed: 1500 * time.Microsecond,
		Objective: 1.0000000000000002, Gap: 1e-7, LooseGap: nan, Estimate: math.Inf(1), Lipschitz: 8,
	}}}
	got := string(saved(t, "trace.csv", func(path string) error { return SaveTrace(path, run, run) }))
	want := "iteration,objective,gap,loose_gap,estimate,lipschitz,trials,restarts,inner_iterations,seconds,part\n" +
		"1,1.0000000000000002,1e-07,,,8,3,2,40,0.001500,1\n1,1.0000000000000002,1e-07,,,8,3,2,40,0.001500,2\n"
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestPNGShowsEachRunInItsColour(t *testing.T) {
	figure := Convergence("two runs", decay("slow", 300, 0.02), decay("fast", 100, 0.2))
	picture, err := png.Decode(bytes.NewReader(saved(t, "plot.PNG", figure.Save)))
	if err != nil {
		t.Fatal(err)
	}
	counts := make([]int, 3)
	for y := range picture.Bounds().Dy() * 3 / 4 { // Above the legend.
		for x := range picture.Bounds().Dx() {
			if i := slices.Index(palette[:3], picture.At(x, y)); i >= 0 {
				counts[i]++
			}
		}
	}
	if counts[0] < 300 || counts[1] < 300 || counts[2] != 0 {
		t.Errorf("pixels in the first three colours: %v", counts)
	}
}

func TestSVGKeepsNamesAsText(t *testing.T) {
	const name = `<b>&"a" $x_1$`
	data := saved(t, "plot.svg", Convergence(name+"\x01", decay(name, 20, 0.1), decay("other", 20, 0.2)).Save)
	var document struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(data, &document); err != nil {
		t.Fatal(err)
	}
	if n := strings.Count(strings.Join(document.Texts, "\n"), name); n != 2 {
		t.Errorf("the name appears %d times in %q, not as the title and in the legend", n, document.Texts)
	}
}

func TestDegenerateHistoriesAreDrawn(t *testing.T) {
	nan := math.NaN()
	for name, iterations := range map[string][]solver.Iteration{
		"empty":   nil,
		"one":     {{Objective: 1, Gap: 1, Lipschitz: 8}},
		"zeros":   {{}, {}, {}},
		"unknown": {{Objective: nan, Gap: nan, Lipschitz: nan}, {Objective: math.Inf(1), Gap: math.Inf(1)}},
		"vast":    {{Objective: 1e299, Gap: 1e299, Lipschitz: 1}, {Objective: -1, Gap: 1e-299, Lipschitz: 1}},
	} {
		data := saved(t, "plot.svg", Convergence(name, Run{Iterations: iterations}).Save)
		if bytes.Contains(data, []byte("NaN")) || !bytes.Contains(data, []byte("iteration")) {
			t.Errorf("%s: the figure has no axis, or a NaN", name)
		}
	}
}

func TestLongCurvesKeepTheirExtremes(t *testing.T) {
	values := slices.Repeat([]float64{1}, 100000)
	values[5000], values[70001] = 9, 0.1
	points := visible(values, 0)
	var extremes []float64
	for _, p := range points {
		if p.Y != 1 {
			extremes = append(extremes, p.X, p.Y)
		}
	}
	if len(points) > mostPoints || !slices.Equal(extremes, []float64{5001, 9, 70002, 0.1}) {
		t.Errorf("%d points with the extremes %v", len(points), extremes)
	}
}

func TestEveryRangeGetsAFewLabels(t *testing.T) {
	for _, low := range []float64{3e-17, 0.07, 6.7, 41000} {
		for span := 1.2; span < 1e30; span *= 1.7 {
			if n := len(logTicks(low, low*span)); n < 2 || n > mostTicks+1 {
				t.Errorf("%d labels from %g to %g", n, low, low*span)
			}
		}
	}
}

func TestOtherFormatsAreRefused(t *testing.T) {
	if err := CheckFormat("plot.pdf"); err == nil || !strings.Contains(err.Error(), "plot.pdf") {
		t.Errorf("got %v", err)
	}
}

func TestOnlyTheStretchThatWouldHideACurveIsDashed(t *testing.T) {
	level := Curve{Values: slices.Repeat([]float64{8}, 100)}
	parting := Curve{Values: slices.Concat(level.Values[:60], slices.Repeat([]float64{9}, 40))}
	brief := Curve{Values: slices.Concat(level.Values[:2], slices.Repeat([]float64{1}, 98))}
	if curves, iterations := parting.shared([]Curve{level, brief, {Values: level.Values[:30]}}); curves != 2 || iterations != 60 {
		t.Errorf("it shares %d iterations with %d curves", iterations, curves)
	}
}
