package raster_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/raster"
)

// placedSum is that of Sums.java, for which a colour pixel is one number.
func placedSum(a *raster.Array) (sum float64) {
	colours, values := a.Length('S'), raster.Samples[float64](a)
	for i, v := range values {
		sum += float64(i/colours+1) * v * float64(int(1)<<(8*(colours-1-i%colours)))
	}
	return sum
}

func TestImageJReadsWhatWeWrite(t *testing.T) {
	t.Parallel()
	const jar = "/usr/share/java/ij.jar"
	if _, err := os.Stat(jar); err != nil {
		rig.Missing(t, "ImageJ")
	}
	dir := t.TempDir()
	var want []string
	for _, compression := range []raster.Compression{raster.NoCompression, raster.Deflate} {
		for i, info := range []raster.Info{
			{Shape: []int{5, 7}, Axes: "YX", Type: raster.Uint8},
			{Shape: []int{5, 7}, Axes: "YX", Type: raster.Int16},
			{Shape: []int{5, 7, 3}, Axes: "YXS", Type: raster.Uint8},
			{Shape: []int{3, 5, 7}, Axes: "ZYX", Type: raster.Float32},
			raster.Info{Shape: []int{4, 3, 2, 5, 7}, Axes: "TZCYX", Type: raster.Uint16}.WithOptics(confocalOptics),
		} {
			whole := info
			whole.Type, whole.Spacing, whole.Unit = raster.Uint8, [3]float64{1, 0.25, 0.25}, "µm"
			if info.Type != raster.Uint8 {
				whole.Type = raster.Int16
			}
			a, _ := noise(t, whole, 1).Convert(info.Type)
			name := fmt.Sprint(compression, i, ".tif")
			succeed(t, raster.Write(filepath.Join(dir, name), a, raster.WriteOptions{Compression: compression}))
			want = append(want, fmt.Sprintf("%s %d %d %d 0.250 %.0f\n", name, a.Length('T'), a.Length('Z'), a.Length('C'), placedSum(a)))
		}
	}
	out, err := exec.CommandContext(t.Context(), rig.Tool(t, "java"), "-Djava.awt.headless=true", "-Duser.home="+t.TempDir(), "-cp", jar,
		"-XX:TieredStopAtLevel=1", filepath.Join("testdata", "Sums.java"), dir).CombinedOutput()
	for _, line := range want {
		if !strings.Contains(string(out), line) {
			t.Fatalf("want %sbut ImageJ (%v) says\n%s", line, err, out)
		}
	}
}
