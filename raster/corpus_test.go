package raster_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

// corpusVariable names a folder of public files from many writers, with the
// values that other readers get in expected.tsv and expected_extra.tsv.
const corpusVariable = "GPUFISTA_FORMAT_CORPUS"

func TestCorpus(t *testing.T) {
	dir := os.Getenv(corpusVariable)
	if dir == "" {
		t.Skipf("%s is not set, so the public test files are not read", corpusVariable)
	}
	expected := map[string]map[string]string{}
	readTable(t, filepath.Join(dir, "expected.tsv"), expected)
	readTable(t, filepath.Join(dir, "expected_extra.tsv"), expected)
	for name, row := range expected {
		t.Run(name, func(t *testing.T) {
			a := must(raster.Read(filepath.Join(dir, name)))(t)
			for key, got := range summarise(a) {
				want := must(strconv.ParseFloat(row[key], 64))(t)
				tolerance := 1e-6 * math.Abs(want)
				if strings.HasPrefix(name, "jpeg/") { // Decoders may round differently.
					tolerance = map[string]float64{"min": 2, "max": 2, "mean": 0.05, "corner": 0.1, "corner_top_right": 0.1}[key]
				}
				if !(math.Abs(got-want) <= tolerance) && (!math.IsNaN(got) || !math.IsNaN(want)) {
					t.Errorf("%s is %v, want %v", key, got, want)
				}
			}
		})
	}
}

func readTable(t *testing.T, path string, rows map[string]map[string]string) {
	t.Helper()
	reader := csv.NewReader(strings.NewReader(string(must(os.ReadFile(path))(t))))
	reader.Comma, reader.LazyQuotes = '\t', true
	records := must(reader.ReadAll())(t)
	for _, record := range records[1:] {
		if rows[record[0]] == nil {
			rows[record[0]] = map[string]string{}
		}
		for i, key := range records[0] {
			rows[record[0]][key] = record[i]
		}
	}
}

func summarise(a *raster.Array) map[string]float64 {
	values := raster.Samples[float64](a)
	height, width, samples := a.Length('Y'), a.Length('X'), a.Length('S')
	var all, left, right statistics
	for i, v := range values {
		all.add(v)
		if y, x := i/samples/width, i/samples%width; i%samples == 0 && y < max(height/2, 1) {
			if x < max(width/2, 1) {
				left.add(v)
			}
			if x >= width-max(width/2, 1) {
				right.add(v)
			}
		}
	}
	summary := map[string]float64{
		"planes": float64(len(values) / (height * width * samples)), "height": float64(height), "width": float64(width),
		"channels": float64(samples), "min": all.low, "max": all.high, "mean": all.sum / all.n, "has_alpha": 0,
		"corner": left.sum / left.n, "corner_top_right": right.sum / right.n, "nan_count": float64(len(values)) - all.n,
	}
	if a.Alpha {
		summary["has_alpha"] = 1
	}
	if all.n == 0 {
		summary["min"], summary["max"] = math.NaN(), math.NaN()
	}
	return summary
}

type statistics struct{ n, sum, low, high float64 }

func (s *statistics) add(v float64) {
	if math.IsNaN(v) {
		return
	}
	if s.n == 0 {
		s.low, s.high = v, v
	}
	s.n, s.sum, s.low, s.high = s.n+1, s.sum+v, min(s.low, v), max(s.high, v)
}
