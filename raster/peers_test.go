package raster_test

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/raster"
)

// entry describes a file to the scripts in testdata, or comes from them.
type entry struct {
	Name, Axes, Type, Unit string
	Shape                  []int
	Spacing                [3]float64
	Alpha, Guessed         bool
	Tolerance              float64

	As          string   // axes to read it with
	Metadata    []string // parts of what Info.Metadata lists
	Unsupported string   // the feature that the error names

	Convention, History string
	Pillow              bool // Pillow reads this TIFF's samples, not tifffile
}

func python(t *testing.T, script string, args ...string) string {
	t.Helper()
	interpreter := rig.Python(t, "numpy", "tifffile", "astropy", "PIL")
	args = append([]string{filepath.Join("testdata", script)}, args...)
	out, err := exec.CommandContext(t.Context(), interpreter, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out[max(len(out)-3000, 0):])
	}
	return string(out)
}

func TestWeReadWhatPeersWrite(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	python(t, "write_with_peers.py", dir)
	var entries []entry
	succeed(t, json.Unmarshal(must(os.ReadFile(filepath.Join(dir, "manifest.json")))(t), &entries))
	if len(entries) < 150 {
		t.Fatalf("the script lists only %d files", len(entries))
	}
	for _, e := range entries {
		t.Run(e.Name, func(t *testing.T) { checkEntry(t, filepath.Join(dir, e.Name), e) })
	}
}

func checkEntry(t *testing.T, path string, e entry) {
	t.Helper()
	src, err := raster.Open(path)
	if e.Unsupported != "" {
		wantError(t, err, errors.ErrUnsupported, e.Unsupported)
		return
	}
	succeed(t, err)
	src = must(raster.WithAxes(src, e.As))(t)
	defer func() { succeed(t, src.Close()) }()
	a := must(raster.ReadAll(src))(t)
	const layout = "%v %v %v guessed=%v alpha=%v spacing=%.12g %s"
	got := fmt.Sprintf(layout, a.Type, a.Shape, a.Axes, a.AxesGuessed, a.Alpha, a.Spacing, a.Unit)
	if want := fmt.Sprintf(layout, e.Type, e.Shape, e.Axes, e.Guessed, e.Alpha, e.Spacing, e.Unit); got != want {
		t.Fatalf("got  %s\nwant %s", got, want)
	}
	for _, part := range e.Metadata {
		if !strings.Contains(fmt.Sprint(a.Metadata()), part) {
			t.Errorf("the metadata %q lacks %q", a.Metadata(), part)
		}
	}
	want := make([]float64, a.Len())
	must(binary.Decode(must(os.ReadFile(path+".raw"))(t), binary.LittleEndian, want))(t)
	for i, v := range raster.Samples[float64](a) {
		if math.IsNaN(v) != math.IsNaN(want[i]) || math.Abs(v-want[i]) > e.Tolerance {
			t.Fatalf("sample %d is %v, want %v", i, v, want[i])
		}
	}
	checkRegions(t, src, a)
}

// awkwardText would break out of XML, a FITS card or an ImageJ description if it were not escaped.
const awkwardText = `denoise "a <b> & c's.tif" ]]></Description> images=9 5 µm END / a line that is longer than one card`

type peerCase struct {
	name, axes string
	shape      []int
	t          raster.Type
	convention string
	options    raster.WriteOptions
	scaled     bool
}

func peerCases() []peerCase {
	deflate, zstd := raster.WriteOptions{Compression: "deflate"}, raster.WriteOptions{Compression: "zstd"}
	cases := []peerCase{
		{"hyperstack.tif", "TZCYX", []int{2, 4, 3, 5, 7}, raster.Float32, "imagej", raster.WriteOptions{}, true},
		{"stack.tif", "ZYX", []int{3, 300, 500}, raster.Uint16, "imagej", deflate, true},
		{"times.tif", "TYX", []int{3, 5, 7}, raster.Uint8, "imagej", raster.WriteOptions{}, false},
		{"colours.tif", "ZYXS", []int{2, 5, 7, 3}, raster.Uint8, "imagej", deflate, true},
		{"order.tif", "CZYX", []int{2, 4, 5, 7}, raster.Float32, "ome", raster.WriteOptions{}, true},
		{"double.tif", "ZYX", []int{4, 5, 7}, raster.Float64, "ome", deflate, true},
		{"named.ome.tif", "ZTCYXS", []int{2, 3, 2, 5, 7, 3}, raster.Uint16, "ome", raster.WriteOptions{}, true},
		{"big.btf", "ZYX", []int{4, 5, 7}, raster.Uint16, "ome", raster.WriteOptions{}, true},
		{"single.tif", "TZYX", []int{1, 4, 5, 7}, raster.Float32, "shaped", raster.WriteOptions{}, false},
		{"last.tif", "YXC", []int{5, 7, 2}, raster.Float32, "shaped", raster.WriteOptions{}, false},
		{"line.tif", "X", []int{7}, raster.Float64, "shaped", raster.WriteOptions{}, false},
		{"pillow-zstd.tif", "YXS", []int{5, 7, 4}, raster.Uint8, "shaped", zstd, false},
		{"pillow-deflate.tif", "YX", []int{5, 7}, raster.Uint16, "shaped", deflate, false},
		{"pillow-float.tif", "YX", []int{5, 7}, raster.Float32, "shaped", raster.WriteOptions{}, false},
		{name: "deep.png", axes: "YX", shape: []int{5, 7}, t: raster.Uint16},
		{name: "grey.jpg", axes: "YX", shape: []int{15, 17}, t: raster.Uint8, options: raster.WriteOptions{Quality: 100}},
		{name: "line.npy", axes: "X", shape: []int{7}, t: raster.Float64},
	}
	for samples := 2; samples <= 4; samples++ {
		cases = append(cases, peerCase{name: fmt.Sprint(samples, ".png"), axes: "YXS", shape: []int{5, 7, samples}, t: raster.Uint8})
	}
	for _, t := range allTypes {
		for _, extension := range []string{".npy", ".fits", ".tif"} {
			cases = append(cases, peerCase{
				name: t.String() + extension, axes: "YXS", shape: []int{5, 7, 3}, t: t, convention: "shaped", scaled: extension == ".fits",
			})
		}
	}
	return cases
}

func TestPeersReadWhatWeWrite(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	var entries []entry
	for _, c := range peerCases() {
		info := raster.Info{Shape: c.shape, Axes: c.axes, Type: c.t}
		if info.Alpha = info.Length('S')%2 == 0; c.scaled {
			info.Spacing, info.Unit = [3]float64{0.3, 0.0645, 1 / 45.527587}, "µm"
		}
		a, path := noise(t, info, 1), filepath.Join(dir, c.name)
		c.options.Software, c.options.History = "gpufista 1.0", awkwardText
		succeed(t, raster.Write(path, a, c.options))
		raw := must(binary.Append(nil, binary.LittleEndian, raster.Samples[float64](a)))(t)
		succeed(t, os.WriteFile(path+".raw", raw, 0o600))
		entries = append(entries, entry{
			Name: c.name, Axes: c.axes, Type: c.t.String(), Shape: c.shape, Spacing: info.Spacing, Unit: info.Unit,
			Alpha: info.Alpha, Convention: c.convention, History: "gpufista 1.0 " + awkwardText,
			Pillow: strings.HasPrefix(c.name, "pillow"), Tolerance: float64(c.options.Quality) / 50,
		})
	}
	succeed(t, os.WriteFile(filepath.Join(dir, "manifest.json"), must(json.Marshal(entries))(t), 0o600))
	if checked := strings.Count(python(t, "read_with_peers.py", dir), "\n"); checked != len(entries) {
		t.Errorf("the script reports %d files of %d", checked, len(entries))
	}
}

func TestWorldCoordinatesFollowTheImage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	python(t, "wcs_with_astropy.py", "write", dir)
	written := 0
	for _, path := range must(filepath.Glob(filepath.Join(dir, "*.fits")))(t) {
		a := must(raster.Read(path))(t)
		rank := len(a.Shape)
		derived := map[string]*raster.Array{
			"copied":   a,
			"upscaled": must(raster.New(a.Upscaled(3)))(t),
			"binned":   must(raster.New(a.Binned(2)))(t),
			"cropped":  must(a.ReadRegion([]int{0, 2, 4}[3-rank:], slices.Repeat([]int{3}, rank)))(t),
		}
		if rank == 3 {
			derived["transposed"] = must(a.Transpose("YXZ"))(t)
		}
		for change, b := range derived {
			succeed(t, raster.Write(strings.TrimSuffix(path, "fits")+change+".fits", b, raster.WriteOptions{History: change}))
			written++
		}
	}
	if checked := strings.Count(python(t, "wcs_with_astropy.py", "check", dir), ".fits\n"); checked != written || written == 0 {
		t.Errorf("the script reports %d files of %d", checked, written)
	}
}
