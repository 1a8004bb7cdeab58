package raster_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

func wantFiles(t *testing.T, dir string, want int) {
	t.Helper()
	if entries := must(os.ReadDir(dir))(t); len(entries) != want {
		t.Fatalf("the folder holds %v, want %d files", entries, want)
	}
}

var outputs = map[string]raster.WriteOptions{
	"a.tif": {}, "deflate.tif": {Compression: "deflate"}, "a.fits": {}, "a.npy": {}, "a.png": {}, "a.jpg": {},
}

func TestAbortLeavesTheEarlierFile(t *testing.T) {
	a := noise(t, raster.Info{Shape: []int{4, 5}, Type: raster.Uint8}, 1)
	for name, options := range outputs {
		path := filepath.Join(t.TempDir(), name)
		succeed(t, os.WriteFile(path, []byte("earlier"), 0o600))
		succeed(t, raster.CheckWritable(path, a.Info, options))
		dst := must(raster.Create(path, a.Info, options))(t)
		succeed(t, dst.WriteRegion([]int{0, 0}, a))
		succeed(t, dst.Abort())
		wantError(t, dst.Commit(), fs.ErrClosed, name)
		wantFiles(t, filepath.Dir(path), 1)
		if got := must(os.ReadFile(path))(t); string(got) != "earlier" {
			t.Errorf("%s now holds %q", name, got)
		}
	}
}

func TestPartialOutputsResume(t *testing.T) {
	a := noise(t, raster.Info{Shape: []int{2, 4, 5}, Type: raster.Uint16}, 1)
	for _, name := range []string{"a.tif", "deflate.tif", "a.fits", "a.npy"} {
		path, options := filepath.Join(t.TempDir(), name), outputs[name]
		options.Partial = path + ".part"
		for z := range 2 {
			dst := must(raster.Create(path, a.Info, options))(t)
			succeed(t, dst.WriteRegion([]int{z, 0, 0}, crop(t, a, []int{z, 0, 0}, []int{1, 4, 5})))
			succeed(t, dst.Sync())
			if z == 1 {
				succeed(t, dst.Commit())
				break
			}
			succeed(t, dst.Abort())
			_, err := raster.Create(path, a.Upscaled(20), options)
			wantError(t, err, nil, "begun for another output")
			options.History = "resumed"
		}
		wantSameSamples(t, must(raster.Read(path))(t), a)
		wantFiles(t, filepath.Dir(path), 1)
	}
}

func TestCheckWritableNamesTheObstacle(t *testing.T) {
	dir := t.TempDir()
	grey := raster.Info{Shape: []int{4, 5}, Type: raster.Uint8}
	for _, c := range []struct {
		name, cause string
		info        raster.Info
		options     raster.WriteOptions
	}{
		{name: "a.gif", cause: ".tif", info: grey},
		{name: "missing/a.tif", cause: "directory", info: grey},
		{name: "a.png", cause: "not float32", info: raster.Info{Shape: []int{4, 5}, Type: raster.Float32}},
		{name: "a.png", cause: "axes ZYX", info: raster.Info{Shape: []int{2, 4, 5}, Type: raster.Uint8}},
		{name: "a.jpg", cause: "alpha", info: raster.Info{Shape: []int{4, 5, 4}, Axes: "YXS", Type: raster.Uint8}},
		{name: "a.jpg", cause: "65535", info: raster.Info{Shape: []int{1, 65536}, Type: raster.Uint8}},
		{name: "a.ome.tif", cause: "64-bit", info: raster.Info{Shape: []int{4, 5}, Type: raster.Int64}},
		{name: "a.tif", cause: "lzma", info: grey, options: raster.WriteOptions{Compression: "lzma"}},
		{name: "a.fits", cause: "compression", info: grey, options: raster.WriteOptions{Compression: "zstd"}},
		{name: "a.tif", cause: "quality", info: grey, options: raster.WriteOptions{Quality: 90}},
		{name: "a.png", cause: "resumed", info: grey, options: raster.WriteOptions{Partial: "a.part"}},
	} {
		wantError(t, raster.CheckWritable(filepath.Join(dir, c.name), c.info, c.options), nil, c.cause)
	}
	wantFiles(t, dir, 0)
}

func TestDefaultType(t *testing.T) {
	grey := raster.Info{Shape: []int{4, 5}, Axes: "YX", Type: raster.Uint16}
	colour := raster.Info{Shape: []int{4, 5, 3}, Axes: "YXS", Type: raster.Uint8}
	for path, want := range map[string][2]raster.Type{
		"a.TIF": {raster.Float32, raster.Uint8}, "a.fits": {raster.Float32, raster.Float32},
		"a.npy": {raster.Float32, raster.Float32}, "a.png": {raster.Uint16, raster.Uint8}, "a.jpg": {raster.Uint8, raster.Uint8},
	} {
		if got := [2]raster.Type{raster.DefaultType(path, grey), raster.DefaultType(path, colour)}; got != want {
			t.Errorf("%s: got %v for 16-bit grey and 8-bit colour, want %v", path, got, want)
		}
	}
}
