package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/raster"
)

// desk is an empty folder in which a test runs commands. In a command line, @name is a file there.
type desk struct {
	*testing.T
	folder string
	// flags are added to each command that solves.
	flags string
}

func newDesk(t *testing.T) *desk { return &desk{T: t, folder: t.TempDir(), flags: "--backend cpu"} }

// onBothBackends runs a test with a desk for each backend.
func onBothBackends(t *testing.T, test func(*desk)) {
	for _, backend := range []string{"cpu", "opencl"} {
		t.Run(backend, func(t *testing.T) {
			if backend == "opencl" {
				rig.RequireOpenCL(t)
			}
			d := newDesk(t)
			d.flags = "--backend " + backend
			test(d)
		})
	}
}

func (d *desk) path(name string) string { return filepath.Join(d.folder, name) }

func (d *desk) words(line string) []string {
	words := strings.Fields(line)
	for i, word := range words {
		if name, ok := strings.CutPrefix(word, "@"); ok {
			words[i] = d.path(name)
		}
	}
	return words
}

// run wants a command to succeed, and returns what it printed.
func (d *desk) run(line string) (stdout, stderr string) {
	d.Helper()
	var out, messages bytes.Buffer
	if status := run(d.Context(), d.words(line), &out, &messages); status != exitOK {
		d.Fatalf("%s: exit status %d\n%s", line, status, &messages)
	}
	return out.String(), messages.String()
}

// solve runs a solving command, and returns its result and its report.
func (d *desk) solve(line string) ([]float64, fileReport) {
	d.Helper()
	d.run(line + " -o @result.npy --report @report.json " + d.flags)
	return d.load("result.npy"), d.report("report.json")
}

func (d *desk) report(name string) (report fileReport) {
	d.Helper()
	text, err := os.ReadFile(d.path(name))
	if err == nil {
		err = json.Unmarshal(text, &report)
	}
	if err != nil {
		d.Fatal(err)
	}
	return report
}

func (d *desk) load(name string) []float64 {
	d.Helper()
	return raster.Samples[float64](mustRead(d.T, d.path(name)))
}

func mustRead(t *testing.T, path string) *raster.Array {
	t.Helper()
	a, err := raster.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// save writes samples as an image of a type and a shape.
func (d *desk) save(name string, kind raster.Type, samples []float64, shape ...int) {
	d.Helper()
	a, err := raster.FromSamples(raster.Info{Shape: shape}, samples)
	if err == nil {
		a, _ = a.Convert(kind)
		err = raster.Write(d.path(name), a, raster.WriteOptions{})
	}
	if err != nil {
		d.Fatal(err)
	}
}

// plane fills an image from a formula.
func plane(height, width int, at func(y, x int) float64) []float64 {
	samples := make([]float64, height*width)
	for i := range samples {
		samples[i] = at(i/width, i%width)
	}
	return samples
}

// near wants two images to differ nowhere by more than a bound. NaN is never near.
func (d *desk) near(what string, got, want []float64, bound float64) {
	d.Helper()
	if len(got) != len(want) {
		d.Fatalf("%s: %d samples, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !(math.Abs(got[i]-want[i]) <= bound) {
			d.Errorf("%s: sample %d is %v, want %v within %v", what, i, got[i], want[i], bound)
			return
		}
	}
}

func (d *desk) mentions(texts []string, phrase string) {
	d.Helper()
	if !strings.Contains(strings.Join(texts, "\n"), phrase) {
		d.Errorf("%q is not in %q", phrase, texts)
	}
}
