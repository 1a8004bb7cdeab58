package zarr_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gpufista/gpufista/raster"
)

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustFail(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("got the error %v, want one with %q", err, words)
	}
}

func read(t rapid.TB, path string) *raster.Array {
	t.Helper()
	a, err := raster.Read(path)
	must(t, err)
	return a
}

func ramp(t rapid.TB, info raster.Info) *raster.Array {
	t.Helper()
	values := make([]float64, info.Len())
	for i := range values {
		values[i] = float64(i % 127)
	}
	a, err := raster.FromSamples(info, values)
	must(t, err)
	a, _ = a.Convert(info.Type)
	return a
}

func sameSamples(t rapid.TB, got, want *raster.Array) {
	t.Helper()
	if !slices.Equal(got.Shape, want.Shape) || got.Type != want.Type {
		t.Fatalf("got %v %v, want %v %v", got.Type, got.Shape, want.Type, want.Shape)
	}
	wanted := raster.Samples[float64](want)
	for i, v := range raster.Samples[float64](got) {
		if v != wanted[i] && (!math.IsNaN(v) || !math.IsNaN(wanted[i])) {
			t.Fatalf("sample %d is %v, want %v", i, v, wanted[i])
		}
	}
}

func TestRoundTripByRegions(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "a.zarr") // Each round replaces the last one's store.
	rapid.Check(t, func(t *rapid.T) {
		info := raster.Info{
			Axes: rapid.SampledFrom([]string{"X", "YX", "YXS", "ZYX", "TZCYX", "CYXS", "XYZ"}).Draw(t, "axes"),
			Type: raster.Type(rapid.IntRange(int(raster.Uint8), int(raster.Float64)).Draw(t, "type")),
		}
		options := raster.WriteOptions{Compression: rapid.SampledFrom([]raster.Compression{"none", "zstd"}).Draw(t, "compression")}
		for axis := range info.Axes {
			n := rapid.IntRange(2, 5).Draw(t, "length")
			side := n
			if axis%3 == 0 {
				side = rapid.IntRange((n+1)/2, n+1).Draw(t, "chunk")
			}
			info.Shape, options.Chunk = append(info.Shape, n), append(options.Chunk, side)
		}
		want := ramp(t, info)
		sink, err := raster.Create(path, info, options)
		must(t, err)
		axis := rapid.IntRange(0, len(info.Shape)-1).Draw(t, "axis")
		cut := rapid.IntRange(1, info.Shape[axis]-1).Draw(t, "cut")
		origin, size := make([]int, len(info.Shape)), slices.Clone(info.Shape)
		var region *raster.Array
		for _, part := range [][2]int{{0, cut}, {cut, info.Shape[axis] - cut}} {
			origin[axis], size[axis] = part[0], part[1]
			region, err = want.ReadRegion(origin, size)
			must(t, err)
			must(t, sink.WriteRegion(origin, region))
		}
		must(t, sink.Commit())

		src, err := raster.Open(path)
		must(t, err)
		defer src.Close()
		whole, err := raster.ReadAll(src)
		must(t, err)
		sameSamples(t, whole, want)
		last, err := src.ReadRegion(origin, size)
		must(t, err)
		sameSamples(t, last, region)
		if whole.Axes != info.Axes || whole.Spacing != info.Spacing {
			t.Fatalf("got the axes %s and spacing %v", whole.Axes, whole.Spacing)
		}
	})
}

func TestStoreWithChunksMissingIsNeverTakenForFinished(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.zarr")
	options := raster.WriteOptions{Partial: filepath.Join(dir, "work"), Chunk: []int{4, 8}}
	info := raster.Info{Shape: []int{8, 8}, Type: raster.Uint16}
	writeHalf := func(row int) error {
		sink, err := raster.Create(path, info, options)
		must(t, err)
		must(t, sink.WriteRegion([]int{row, 0}, ramp(t, raster.Info{Shape: []int{4, 8}, Type: raster.Uint16})))
		return sink.Commit()
	}

	mustFail(t, writeHalf(0), "1 of its 2 chunks")
	if _, err := os.Stat(path); !errors.Is(err, os.ErrNotExist) {
		t.Fatalf("half a store has the output's name: %v", err)
	}
	_, err := raster.Read(options.Partial)
	mustFail(t, err, "unfinished")

	must(t, writeHalf(4))
	read(t, path)
	must(t, os.Remove(filepath.Join(path, "0", "1", "0")))
	for _, name := range []string{path, filepath.Join(path, "0")} {
		_, err = raster.Read(name)
		mustFail(t, err, "chunk 1/0 is missing")
	}
}

func TestOnlyAStoreIsReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes.zarr")
	must(t, os.MkdirAll(filepath.Join(path, "thesis"), 0o777))
	err := raster.Write(path, ramp(t, raster.Info{Shape: []int{2, 2}, Type: raster.Uint8}), raster.WriteOptions{})
	mustFail(t, err, "not a Zarr store")
	_, err = os.Stat(filepath.Join(path, "thesis"))
	must(t, err)
}

func TestFieldFaultChunksPast2To31(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.zarr")
	must(t, os.Mkdir(path, 0o777))
	must(t, os.WriteFile(filepath.Join(path, ".zarray"), []byte(`{"zarr_format": 2, "shape": [400000, 400000],
		"chunks": [2, 2], "dtype": "|u1", "order": "C", "fill_value": 9}`), 0o666))
	must(t, os.WriteFile(filepath.Join(path, "199999.199999"), []byte{1, 2, 3, 4}, 0o666))
	src, err := raster.Open(path)
	must(t, err)
	defer src.Close()
	corner, err := src.ReadRegion([]int{399998, 399997}, []int{2, 3})
	must(t, err)
	if got := raster.Samples[uint8](corner); !slices.Equal(got, []byte{9, 1, 2, 9, 3, 4}) {
		t.Errorf("the far corner is %v", got)
	}
}

func TestAStoreIsReplacedOnlyIfAllOfItIsOurs(t *testing.T) {
	image := ramp(t, raster.Info{Shape: []int{2, 2}, Type: raster.Uint8})
	for name, content := range map[string]string{
		".zattrs":            `{"plate": {"wells": [{"path": "A/1"}]}}`,
		"./.zattrs":          `{"gpufista": {"complete": true}, "multiscales": [{"datasets": [{"path": "0"}]}], "notes": "fixed"}`,
		"notes.txt":          "fixed on Monday",
		"labels/.zgroup":     `{"zarr_format": 2}`,
		"0/.zattrs":          `{"units": "photons"}`,
		"0/0/rois.csv":       "x,y",
		"1/.zarray":          "{}",
		"more.zarr/0/.zarry": "{}",
	} {
		path := filepath.Join(t.TempDir(), "a.zarr")
		must(t, raster.Write(path, image, raster.WriteOptions{}))
		begun, err := raster.Create(path, image.Info, raster.WriteOptions{})
		must(t, err)
		must(t, begun.WriteRegion([]int{0, 0}, image))
		file := filepath.Join(path, name)
		must(t, os.MkdirAll(filepath.Dir(file), 0o777))
		must(t, os.WriteFile(file, []byte(content), 0o666))

		mustFail(t, begun.Commit(), "did not write")
		mustFail(t, raster.CheckWritable(path, image.Info, raster.WriteOptions{}), "restored.zarr")
		must(t, raster.Write(filepath.Join(path, "restored.zarr"), image, raster.WriteOptions{}))
		sameSamples(t, read(t, filepath.Join(path, "restored.zarr")), image)
		if kept, _ := os.ReadFile(file); string(kept) != content {
			t.Errorf("%s now holds %q", name, kept)
		}
	}
}
