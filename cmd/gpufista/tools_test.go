package main

import (
	"bytes"
	"encoding/csv"
	"image/png"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// captured returns the first group of a pattern in what a command printed.
func (d *desk) captured(pattern, text string) string {
	d.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		d.Fatalf("nothing matches %q in:\n%s", pattern, text)
	}
	return match[1]
}

func (d *desk) content(name string) []byte {
	d.Helper()
	content, err := os.ReadFile(d.path(name))
	if err != nil {
		d.Fatal(err)
	}
	return content
}

func TestVerifyTakesTheDeviceThatDevicesLists(t *testing.T) {
	rig.RequireOpenCL(t)
	d := newDesk(t)
	list, _ := d.run("devices --check")
	number := d.captured(`default: device (\d+)`, list)
	name := d.captured(`(?m)^`+number+`  +(.*?)  `, list)
	verdict, _ := d.run("verify --problem denoise --device " + number)
	d.mentions([]string{verdict}, name)
	d.captured(`(denoise) +\S+ +\S+  ok\nevery device agrees`, verdict)
}

func TestTheToolsSayWhenThereIsNoDriver(t *testing.T) {
	rig.NoDriver.Run(t, func(t *testing.T) {
		d := newDesk(t)
		for line, phrase := range map[string]string{
			"devices": "default: the Go backend", "verify": "nothing was checked", "bench --size 16 --problem denoise": "float64",
		} {
			printed, _ := d.run(line)
			d.mentions([]string{printed}, phrase)
		}
		for _, line := range []string{"devices --check", "verify --backend opencl", "bench --device 0"} {
			if status := run(t.Context(), d.words(line), io.Discard, io.Discard); status != exitFailure {
				t.Errorf("%s: exit status %d", line, status)
			}
		}
	})
}

func TestBenchRemembersItsChoiceAndCountsTheTraffic(t *testing.T) {
	rig.RequireOpenCL(t)
	d := newDesk(t)
	t.Setenv("GPUFISTA_CACHE", d.folder)
	// A file in the way of the folder for programs saves the time that keeping them takes.
	if err := os.WriteFile(d.path("programs"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	tuned, _ := d.run("bench --size 32 --problem deblur")
	d.captured(`(?s)(agrees with the reference.*){2}`, tuned)
	file := d.captured(`remembered in (.*)`, tuned)
	if err := os.WriteFile(file, []byte(`{"format": 1, "group_size": 1, "groups_per_unit": 3}`), 0o600); err != nil {
		t.Fatal(err)
	}
	later, _ := d.run("bench --size 32 --problem deblur --no-tuning --report @bench.json")
	d.captured(`(?s)"driver": ".+"verdict": "passed".*"bandwidth": \d.*"name": "deblur",\s+"verdict": "(passed)"`,
		string(d.content("bench.json")))
	d.captured(`(groups of 1, 3 for each unit); bandwidth \d`, later)
	// The blur and its adjoint each read and write a float32 for every pixel, at the least.
	if traffic, _ := strconv.ParseFloat(d.captured(`deblur .* (\S+) +\d+%`, later), 64); traffic < 16 {
		t.Errorf("an iteration moves %g bytes a pixel", traffic)
	}
}

func TestTheTraceEndsAtTheReport(t *testing.T) {
	d := newDesk(t)
	const cases = "../../testdata/cases/"
	_, report := d.solve("fit " + cases + "design.npy " + cases + "target.npy --l1 1.5 --l2 0.01 --solver free-fista" +
		" --trace @trace.csv --plot @plot.svg")
	rows, err := csv.NewReader(bytes.NewReader(d.content("trace.csv"))).ReadAll()
	if err != nil || len(rows) != report.Iterations+1 {
		t.Fatalf("%d rows for %d iterations (%v)", len(rows), report.Iterations, err)
	}
	last := map[string]float64{}
	for i, name := range rows[0] {
		last[name], _ = strconv.ParseFloat(rows[len(rows)-1][i], 64)
	}
	d.near("the last row", []float64{last["objective"], last["gap"], last["trials"]},
		[]float64{float64(report.Objective), float64(report.Gap), float64(report.Trials)}, 1e-9)
	if last["restarts"] == 0 || last["lipschitz"] == 0 || last["seconds"] == 0 {
		t.Errorf("the last row is %v", last)
	}
	for _, label := range []string{"relative duality gap", "L_k"} {
		d.mentions([]string{string(d.content("plot.svg"))}, label)
	}
}

func TestReproducePrintsVerdictsAndDraws(t *testing.T) {
	d := newDesk(t)
	printed, _ := d.run("reproduce gfista-huber --quick -o @figures")
	d.captured(`holds +From L0 = 20, adaptive .*\n +iterations to 1e-6: (adaptive)`, printed)
	if _, err := png.Decode(bytes.NewReader(d.content("figures/gfista-huber.png"))); err != nil {
		t.Error(err)
	}
	var message strings.Builder
	if status := run(t.Context(), d.words("reproduce gfista"), io.Discard, &message); status != exitUsage {
		t.Errorf("an unknown name gives status %d", status)
	}
	d.mentions([]string{message.String()}, "gfista-huber")
}

func TestBenchReportsACardThatFails(t *testing.T) {
	rig.Card.With("STANDIN_OPTIONS=-cl-unsafe-math-optimizations").Run(t, func(t *testing.T) {
		d := newDesk(t)
		t.Setenv("GPUFISTA_CACHE", d.folder)
		for range 2 { // The second report replaces the first.
			if status := run(t.Context(), d.words("bench --size 16 --report @card.json"), io.Discard, io.Discard); status != exitFailure {
				t.Errorf("exit status %d", status)
			}
		}
		d.captured(`(?s)"device": "Stand-in card".*"units": 82.*"verdict": "its compiler (reorders) additions`, string(d.content("card.json")))
		list, _ := d.run("devices")
		d.mentions([]string{list}, "default: the Go backend")
	})
}
