package zarr_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/raster"
)

func python(t *testing.T, verb, dir string) []byte {
	t.Helper()
	cmd := exec.Command(rig.Python(t, "zarr", "numcodecs"), "testdata/peer.py", verb, dir)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	must(t, err)
	return out
}

func TestReadsWhatPythonWrites(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	python(t, "write", dir)
	stores, _ := filepath.Glob(filepath.Join(dir, "*.zarr"))
	if len(stores) < 60 {
		t.Fatalf("Python wrote only %d stores", len(stores))
	}
	for _, store := range stores {
		t.Run(filepath.Base(store), func(t *testing.T) {
			sameSamples(t, read(t, store), read(t, strings.TrimSuffix(store, "zarr")+"npy"))
		})
	}
}

func TestPythonReadsWhatWeWrite(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	stack := ramp(t, raster.Info{Shape: []int{3, 2, 20, 30}, Axes: "ZCYX", Type: raster.Float32,
		Spacing: [3]float64{2, 0.5, 0.25}, Unit: "µm"})
	photo := ramp(t, raster.Info{Shape: []int{9, 8, 3}, Axes: "YXS", Type: raster.Uint8})
	must(t, raster.Write(filepath.Join(dir, "photo.zarr"), photo, raster.WriteOptions{History: `"Zoë" 🔬`}))
	compressions := []string{"none", "deflate", "gzip", "zstd"}
	for _, c := range compressions {
		options := raster.WriteOptions{Compression: raster.Compression(c), Chunk: []int{2, 1, 7, 8}}
		must(t, raster.Write(filepath.Join(dir, c+".zarr"), stack, options))
	}
	var got map[string]any
	must(t, json.Unmarshal(python(t, "read", dir), &got))

	stored, err := stack.Transpose("CZYX")
	must(t, err)
	for _, c := range compressions {
		sameSamples(t, read(t, filepath.Join(dir, c+".npy")), stored)
	}
	stored, err = photo.Transpose("SYX")
	must(t, err)
	sameSamples(t, read(t, filepath.Join(dir, "photo.npy")), stored)

	var want any
	must(t, json.Unmarshal([]byte(`{"version": "0.4", "axes": [{"name": "c", "type": "channel"},
		{"name": "z", "type": "space", "unit": "micrometer"}, {"name": "y", "type": "space", "unit": "micrometer"},
		{"name": "x", "type": "space", "unit": "micrometer"}],
		"datasets": [{"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 0.5, 0.25]}]}]}`), &want))
	if !reflect.DeepEqual(got["zstd"], want) {
		t.Errorf("Python sees the metadata\n%v, want\n%v", got["zstd"], want)
	}
}
