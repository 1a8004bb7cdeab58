package zarr_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

func writeStore(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "a.zarr")
	for name, content := range files {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666))
	}
	return dir
}

func emptyArray(shape string) string {
	return `{"zarr_format": 2, "dtype": "<u2", "order": "C", "fill_value": 7, "chunks": [1, 2, 2], "shape": ` + shape + "}"
}

// wantAttributes compares parts of a store's attributes, as compact JSON.
func wantAttributes(t *testing.T, path string, parts ...string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path, ".zattrs"))
	must(t, err)
	var compact bytes.Buffer
	must(t, json.Compact(&compact, text))
	for _, part := range parts {
		if !strings.Contains(compact.String(), part) {
			t.Errorf("%s lacks %s", &compact, part)
		}
	}
}

// halved bins the last two axes, straight from the definition.
func halved(t *testing.T, a *raster.Array) *raster.Array {
	t.Helper()
	height, width := a.Shape[1], a.Shape[2]
	info := raster.Info{Shape: []int{a.Shape[0], (height + 1) / 2, (width + 1) / 2}}
	sums, counts := make([]float64, info.Len()), make([]float64, info.Len())
	for i, v := range raster.Samples[float64](a) {
		if at := (i/width/height*info.Shape[1]+i/width%height/2)*info.Shape[2] + i%width/2; !math.IsNaN(v) {
			sums[at], counts[at] = sums[at]+v, counts[at]+1
		}
	}
	for i := range sums {
		sums[i] /= counts[i]
	}
	binned, err := raster.FromSamples(info, sums)
	must(t, err)
	binned, _ = binned.Convert(a.Type)
	return binned
}

func TestALargeImageGetsAPyramid(t *testing.T) {
	t.Parallel()
	for _, sampleType := range []raster.Type{raster.Uint16, raster.Float32} {
		path := filepath.Join(t.TempDir(), "a.zarr")
		want := ramp(t, raster.Info{Shape: []int{2, 5, 2051}, Axes: "CYX", Type: sampleType, Spacing: [3]float64{0, 2, 1}, Unit: "um"})
		raster.Samples[float32](want)[3] = float32(math.NaN())
		for range 2 { // The second replaces the first.
			must(t, raster.Write(path, want, raster.WriteOptions{Chunk: []int{1, 3, 701}}))
		}
		for level := range 3 {
			sameSamples(t, read(t, fmt.Sprintf("%s[%d]", path, level)), want)
			want = halved(t, want)
		}
		wantAttributes(t, path, `"unit":"micrometer"`,
			`{"path":"2","coordinateTransformations":[{"type":"scale","scale":[1,8,4]},{"type":"translation","translation":[0,3,1.5]}]}]`)
	}
}

func TestNamesAndTranslationSurvive(t *testing.T) {
	a := read(t, writeStore(t, map[string]string{".zgroup": "{}", "0/.zarray": emptyArray("[2, 2, 2]"), ".zattrs": `{
		"multiscales": [{"axes": [{"name": "c"}, {"name": "y", "unit": "micrometer"}, {"name": "x", "unit": "micrometer"}],
		"datasets": [{"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 2]},
			{"type": "translation", "translation": [0, 10, -20]}]}],
		"coordinateTransformations": [{"type": "scale", "scale": [1, 2, 2]}]}],
		"omero": {"channels": [{"label": "DAPI", "color": "0000FF"}, {"label": "β-actin", "color": "ff8000"}]}}`}))
	path := filepath.Join(t.TempDir(), "b.zarr")
	must(t, raster.Write(path, a, raster.WriteOptions{}))
	wantAttributes(t, path, `"translation":[0,20,-40]`,
		`{"label":"DAPI","color":"0000FF","active":true,"window":{"min":0,"max":65535,"start":7,"end":8}}`,
		`"label":"\u03b2-actin","color":"FF8000"`)
	must(t, raster.Write(path, ramp(t, read(t, path).Upscaled(2).Channel(1)), raster.WriteOptions{}))
	wantAttributes(t, path, `"translation":[0,19,-41]`, `"channels":[{"label":"\u03b2-actin"`, `"start":0,"end":15`)

	text, err := os.ReadFile(filepath.Join(path, ".zattrs"))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(path, ".zattrs"), bytes.ReplaceAll(text, []byte("FF8000"), []byte("FF0000")), 0o666))
	mustFail(t, raster.Write(path, a, raster.WriteOptions{}), "did not write")
}

func TestUnitsHaveTheSpecificationsNames(t *testing.T) {
	for unit, want := range map[string]string{
		"microns": `"unit":"micrometer"}`, "Å": `"unit":"angstrom"}`, "in": `"unit":"inch"}`, "femtometer": `"unit":"femtometer"}`,
		"arcsec": `{"name":"x","type":"space"}`,
	} {
		path := filepath.Join(t.TempDir(), "a.zarr")
		info := raster.Info{Shape: []int{2, 2}, Type: raster.Uint8, Spacing: [3]float64{0, 2, 2}, Unit: unit}
		must(t, raster.Write(path, ramp(t, info), raster.WriteOptions{}))
		wantAttributes(t, path, want)
		if back := read(t, path); unit == "arcsec" && back.Unit != unit {
			t.Errorf("the unit came back as %q", back.Unit)
		}
	}
}

func TestTheFirstReleasesStoreOpensAndIsReplaced(t *testing.T) {
	path := writeStore(t, map[string]string{".zgroup": "{}", "0/.zarray": emptyArray("[1, 2, 2]"), "0/0.0.0": "12345678", ".zattrs": `{
		"multiscales": [{"version": "0.4", "axes": [{"name": "c"}, {"name": "y"}, {"name": "x"}], "datasets": [{"path": "0"}]}],
		"gpufista": {"complete": true, "axes": "CYX", "channels": ["DAPI"]}}`})
	a := read(t, path)
	if name := a.Optics().Channels[0].Name; name != "DAPI" {
		t.Errorf("the channel is named %q", name)
	}
	must(t, os.Remove(filepath.Join(path, "0", "0.0.0")))
	must(t, raster.Write(path, a, raster.WriteOptions{}))
}

func TestCountlessChannelsAndTimePointsAreRefused(t *testing.T) {
	for axis, limit := range map[string]string{"c": "65536 channels", "t": "10000000 time points"} {
		_, err := raster.Open(writeStore(t, map[string]string{
			".zarray": emptyArray("[100000000, 2, 2]"), ".zattrs": `{"_ARRAY_DIMENSIONS": ["` + axis + `", "y", "x"]}`,
		}))
		if mustFail(t, err, limit); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%v is of another kind", err)
		}
	}
}
