package raster_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

func checkConversion[From, To raster.Number](t *testing.T, to raster.Type, from []From, want []To, wantClipped int) {
	t.Helper()
	a, clipped := must(raster.FromSamples(raster.Info{Shape: []int{len(from)}}, from))(t).Convert(to)
	if got := raster.Samples[To](a); a.Type != to || !slices.Equal(got, want) || clipped != wantClipped {
		t.Errorf("%v as %v is %v with %d clipped, want %v with %d", from, to, got, clipped, want, wantClipped)
	}
}

func TestConvertRoundsAndClips(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	checkConversion(t, raster.Uint8, []float64{-0.6, -0.4, 0.5, 1.5, 255.4, 255.6, nan, inf},
		[]uint8{0, 0, 0, 2, 255, 255, 0, 255}, 4)
	checkConversion(t, raster.Int16, []uint16{0, 32767, 32768}, []int16{0, 32767, 32767}, 1)
	checkConversion(t, raster.Uint64, []int64{-1, math.MaxInt64 - 1}, []uint64{0, math.MaxInt64 - 1}, 1)
	checkConversion(t, raster.Int64, []uint64{1<<53 + 1, math.MaxUint64}, []int64{1<<53 + 1, math.MaxInt64}, 1)
	checkConversion(t, raster.Int64, []float64{-0x1p63, 0x1p63}, []int64{math.MinInt64, math.MaxInt64}, 1)
	checkConversion(t, raster.Uint64, []float32{0x1p63, 0x1p64}, []uint64{1 << 63, math.MaxUint64}, 1)
	checkConversion(t, raster.Int8, []int32{-129, -128, 127}, []int8{-128, -128, 127}, 1)
	checkConversion(t, raster.Float32, []float64{0.5, -1e300, inf}, []float32{0.5, -math.MaxFloat32, float32(inf)}, 1)
}

func TestAxesOfBareArrays(t *testing.T) {
	for want, shapes := range map[string][][]int{
		"X": {{3}}, "YX": {{9, 3}}, "YXS": {{4, 4, 3}}, "ZYX": {{3, 9, 9}, {9, 9, 4}, {3, 9, 3}},
		"TZYX": {{2, 3, 9, 9}}, "ZYXS": {{2, 9, 9, 3}}, "TCZYX": {{2, 2, 2, 9, 9}}, "TCZYXS": {{1, 1, 1, 1, 1, 1}},
	} {
		for _, shape := range shapes {
			if a := must(raster.New(raster.Info{Shape: shape, Type: raster.Uint8}))(t); a.Axes != want || !a.AxesGuessed {
				t.Errorf("the shape %v has axes %s, want a guess of %s", shape, a.Axes, want)
			}
		}
	}
}

func TestWithAxesMovesSamplesLast(t *testing.T) {
	a := must(raster.FromSamples(raster.Info{Shape: []int{3, 1, 2}}, []int16{1, 2, 3, 4, 5, 6}))(t)
	b := must(raster.ReadAll(must(raster.WithAxes(a, "syx"))(t)))(t)
	if got := raster.Samples[int16](b); b.Axes != "YXS" || b.AxesGuessed || !slices.Equal(got, []int16{1, 3, 5, 2, 4, 6}) {
		t.Errorf("got %s %v", b.Axes, got)
	}
	wantSameSamples(t, must(b.Transpose("SYX"))(t), a)
	for axes, cause := range map[string]string{"YX": "has 3", "YYX": "at most once", "QYX": "letters"} {
		_, err := raster.WithAxes(a, axes)
		wantError(t, err, nil, cause)
	}
	_, err := a.Transpose("CYX")
	wantError(t, err, nil, "not a reordering")
}

func TestUpscaledKeepsTheFieldOfView(t *testing.T) {
	info := raster.Info{Shape: []int{2, 5, 7, 3}, Axes: "ZYXS", Spacing: [3]float64{1, 0.5, 0.25}}
	if up := info.Upscaled(2); !slices.Equal(up.Shape, []int{2, 10, 14, 3}) || up.Spacing != [3]float64{1, 0.25, 0.125} {
		t.Errorf("upscaled: %+v", up)
	}
	if down := info.Binned(2); !slices.Equal(down.Shape, []int{2, 2, 3, 3}) || down.Spacing != [3]float64{1, 1, 0.5} {
		t.Errorf("binned: %+v", down)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	a := noise(t, raster.Info{Shape: []int{4, 5}, Type: raster.Uint8}, 1)
	errorOf := func(_ *raster.Array, err error) error { return err }
	edited := *a
	edited.Type = raster.Float64
	for cause, err := range map[string]error{
		"no sample type":  errorOf(raster.New(raster.Info{Shape: []int{1}})),
		"no samples":      errorOf(raster.New(raster.Info{Shape: []int{3, 0}, Type: raster.Uint8})),
		"impossible":      errorOf(raster.New(raster.Info{Shape: []int{1 << 30, 1 << 30, 1 << 30}, Type: raster.Uint8})),
		"memory":          errorOf(raster.New(raster.Info{Shape: []int{1 << 25, 1 << 25}, Type: raster.Uint8})),
		"not finite":      errorOf(raster.New(raster.Info{Shape: []int{1}, Type: raster.Uint8, Spacing: [3]float64{math.NaN()}})),
		"needs 3 samples": errorOf(raster.FromSamples(raster.Info{Shape: []int{3}}, []uint8{1})),
		"not inside":      errorOf(a.ReadRegion([]int{1, 0}, []int{4, 5})),
		"at [0]":          errorOf(a.ReadRegion([]int{0}, []int{1})),
		"does not fit":    a.WriteRegion([]int{0, 0}, noise(t, raster.Info{Shape: []int{1, 1}, Type: raster.Int8}, 1)),
		"nil":             a.WriteRegion([]int{0, 0}, nil),
		"the array has 2": errorOf(raster.ReadAll(&edited)),
	} {
		wantError(t, err, nil, cause)
	}
}

// The second round gets the first one's memory, which is not cleared.
func TestALargeArrayIsConvertedInEverySample(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	from := make([]int32, 3<<20+5)
	for _, step := range []int{1, 3} {
		want, wantClipped := make([]uint16, len(from)), 0
		for i := range from {
			from[i] = int32(i*step%1000 - 7)
			if want[i] = uint16(max(from[i], 0)); from[i] < 0 {
				wantClipped++
			}
		}
		a, clipped := must(raster.FromSamples(raster.Info{Shape: []int{len(from)}}, from))(t).Convert(raster.Uint16)
		if !slices.Equal(raster.Samples[uint16](a), want) || clipped != wantClipped {
			t.Errorf("step %d: the samples differ, or %d were clipped and not %d", step, clipped, wantClipped)
		}
		runtime.GC()
	}
}
