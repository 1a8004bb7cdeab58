package raster_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/gpufista/gpufista/raster"
)

// drawInfo draws any image that has S last.
func drawInfo(t *rapid.T) raster.Info {
	axes := string(rapid.Permutation([]byte("TCZ")).Draw(t, "order")[:rapid.IntRange(0, 3).Draw(t, "leading")]) + "YX"
	if rapid.IntRange(0, 4).Draw(t, "unusual") == 0 {
		axes = string(rapid.Permutation([]byte(axes)).Draw(t, "axes")[rapid.IntRange(0, 1).Draw(t, "dropped"):])
	}
	info := raster.Info{Axes: axes + rapid.SampledFrom([]string{"", "S"}).Draw(t, "colour")}
	info.Type = rapid.SampledFrom(allTypes).Draw(t, "type")
	for range info.Axes {
		info.Shape = append(info.Shape, rapid.SampledFrom([]int{3, 2, 4, 5, 1}).Draw(t, "length"))
	}
	info.Alpha = info.Length('S') > 1 && rapid.Bool().Draw(t, "alpha")
	if !slices.Contains(info.Shape, 1) && rapid.Bool().Draw(t, "scaled") {
		size := rapid.Float64Range(1e-3, 1e3)
		info.Spacing = [3]float64{size.Draw(t, "z") * float64(rapid.IntRange(0, 1).Draw(t, "hasZ")), size.Draw(t, "y"), size.Draw(t, "x")}
		info.Unit = rapid.SampledFrom([]string{"µm", "nm", "cm", ""}).Draw(t, "unit")
	}
	return info
}

// writeInParts writes a as slabs along one axis, all at once.
func writeInParts(t *rapid.T, path string, a *raster.Array, options raster.WriteOptions) {
	dst := must(raster.Create(path, a.Info, options))(t)
	axis, step := rapid.IntRange(0, len(a.Shape)-1).Draw(t, "axis"), rapid.IntRange(1, 5).Draw(t, "step")
	var wait sync.WaitGroup
	for start := 0; start < a.Shape[axis]; start += step {
		origin, size := make([]int, len(a.Shape)), slices.Clone(a.Shape)
		origin[axis], size[axis] = start, min(step, a.Shape[axis]-start)
		part := crop(t, a, origin, size)
		wait.Go(func() {
			if err := dst.WriteRegion(origin, part); err != nil {
				t.Errorf("%v", err)
			}
		})
	}
	wait.Wait()
	succeed(t, dst.Commit())
	succeed(t, dst.Abort())
}

func roundTrip(t *rapid.T, path string, info raster.Info, options raster.WriteOptions) *raster.Array {
	want := noise(t, info, rapid.Uint64().Draw(t, "seed"))
	writeInParts(t, path, want, options)
	src := must(raster.Open(path))(t)
	defer func() { succeed(t, src.Close()) }()
	if filepath.Ext(path) == ".npy" {
		src = must(raster.WithAxes(src, info.Axes))(t)
	}
	got := must(raster.ReadAll(src))(t)
	wantSameSamples(t, got, want)
	checkRegions(t, src, want)
	return got
}

func TestRoundTripKeepsSamplesAxesAndSpacing(t *testing.T) {
	for _, name := range []string{"plain.tif", "deflate.tif", "zstd.btf", "plain.fits", "plain.npy"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), name)
			options := raster.WriteOptions{Compression: raster.Compression(strings.TrimPrefix(name[:strings.IndexByte(name, '.')], "plain"))}
			rapid.Check(t, func(t *rapid.T) {
				info := drawInfo(t)
				options.History = rapid.String().Draw(t, "history")
				got := roundTrip(t, path, info, options)
				if strings.HasSuffix(name, ".npy") {
					return
				}
				if got.Axes != info.Axes || got.AxesGuessed || got.Alpha != info.Alpha || got.Unit != info.Unit {
					t.Fatalf("got %+v, want %+v", got.Info, info)
				}
				for i, want := range info.Spacing {
					if math.Abs(got.Spacing[i]-want) > 1e-9*want {
						t.Fatalf("got the spacing %v, want %v", got.Spacing, info.Spacing)
					}
				}
			})
		})
	}
}

func TestRoundTripOfPNG(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "a.png")
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 20)
		info := raster.Info{Shape: []int{side.Draw(t, "height"), side.Draw(t, "width")}, Axes: "YX"}
		info.Type = rapid.SampledFrom([]raster.Type{raster.Uint8, raster.Uint16}).Draw(t, "type")
		if samples := rapid.IntRange(1, 4).Draw(t, "samples"); samples > 1 {
			info.Shape, info.Axes, info.Alpha = append(info.Shape, samples), "YXS", samples != 3
		}
		if got := roundTrip(t, path, info, raster.WriteOptions{}); got.Axes != info.Axes || got.Alpha != info.Alpha {
			t.Fatalf("got %+v, want %+v", got.Info, info)
		}
	})
}

func TestHistoryAccumulates(t *testing.T) {
	a := noise(t, raster.Info{Shape: []int{8, 8}, Type: raster.Uint8}, 1)
	for _, name := range []string{"a.tif", "b.png", "c.jpg", "d.ome.tif", "e.fits"} {
		a = must(decode(encode(t, name, a, raster.WriteOptions{Software: "gpufista 1", History: "to\n" + name})))(t)
	}
	var got []string
	for _, pair := range a.Metadata() {
		got = append(got, strings.TrimPrefix(pair[1], `HISTORY gpufista 1 to\n`))
	}
	if want := []string{"a.tif", "b.png", "c.jpg", "d.ome.tif", "e.fits"}; !slices.Equal(got, want) {
		t.Errorf("got the history %q, want %q", got, want)
	}
}
