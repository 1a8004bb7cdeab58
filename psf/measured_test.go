package psf

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/raster"
)

func array(t *testing.T, data []float64, shape ...int) *raster.Array {
	t.Helper()
	a, err := raster.FromSamples(raster.Info{Shape: shape}, data)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func mustPrepare(t *testing.T, a *raster.Array, o Options) *PSF {
	t.Helper()
	p, err := Prepare(a, o)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "sum", floats.Sum(p.Data), 1, 1e-12)
	return p
}

// blob is a Gaussian on a pedestal, centred at (y, x) and wrapped around the borders.
func blob(t *testing.T, height, width int, y, x, sigma, pedestal float64) *raster.Array {
	data := make([]float64, height*width)
	for i := range data {
		dy, dx := math.Remainder(float64(i/width)-y, float64(height)), math.Remainder(float64(i%width)-x, float64(width))
		data[i] = 700*math.Exp(-(dy*dy+dx*dx)/(2*sigma*sigma)) + pedestal
	}
	return array(t, data, height, width)
}

func TestUnusablePSFsAreRefusedWithBothShapes(t *testing.T) {
	for want, a := range map[string]*raster.Array{
		"2x2 is of no use for the image of shape 30x40 YX: it is all zeros":   array(t, make([]float64, 4), 2, 2),
		"1x2 is of no use for the image of shape 30x40 YX: it holds NaN in 1": array(t, []float64{1, math.NaN()}, 1, 2),
		"infinite":             array(t, []float64{1, math.Inf(1)}, 1, 2),
		"its sum is -2":        array(t, []float64{1, -3}, 1, 2),
		"not clearly positive": array(t, []float64{0.1, 0.2, -0.3}, 1, 3),
		"2x1x1 is of no use for the image of shape": array(t, []float64{1, 2}, 2, 1, 1),
		"it is in colour": array(t, floats.Span(make([]float64, 48), 1, 2), 4, 4, 3),
	} {
		if _, err := Prepare(a, image("YX", 30, 40)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAxesOfMeasuredPSFs(t *testing.T) {
	flat, deep := image("YX", 30, 40), image("ZYX", 2, 30, 40)
	for _, c := range []struct {
		shape []int
		o     Options
		want  [3]int
	}{
		{[]int{5}, flat, [3]int{1, 1, 5}},
		{[]int{5, 1}, flat, [3]int{1, 5, 1}},
		{[]int{1, 1, 4, 5}, flat, [3]int{1, 4, 5}},
		{[]int{4, 5, 3}, flat, [3]int{1, 4, 5}},
		{[]int{4, 5, 3}, deep, [3]int{4, 5, 3}},
		{[]int{4, 5}, deep, [3]int{1, 4, 5}},
	} {
		huge := slices.Repeat([]float64{1e308}, raster.Info{Shape: c.shape}.Len())
		p := mustPrepare(t, array(t, huge, c.shape...), c.o)
		if p.Extent != c.want || len(p.Warnings) > 0 || huge[0] != 1e308 {
			t.Errorf("%v became %v with warnings %q, want %v", c.shape, p.Extent, p.Warnings, c.want)
		}
	}
}

func TestThreeSlicesThatTifffileStoredAsColours(t *testing.T) {
	// tifffile.imwrite(path, np.uint8([[[1, 2]], [[3, 9]], [[4, 1]]]))
	p, err := Load("testdata/three-slices.tif", Options{Image: raster.Info{Axes: "ZYX", Shape: []int{9, 9, 9}}})
	if err != nil {
		t.Fatal(err)
	}
	if p.Extent != [3]int{3, 1, 2} || !floats.EqualApprox(p.Data, []float64{0.05, 0.1, 0.15, 0.45, 0.2, 0.05}, 1e-15) {
		t.Errorf("got %v of extent %v", p.Data, p.Extent)
	}
}

func TestFieldFaultPSFCentredElsewhere(t *testing.T) {
	for _, c := range []struct {
		a    *raster.Array
		want string
	}{
		{blob(t, 31, 32, 18, 14, 1.5, 0), "off centre by (y +3, x -2)"},
		{blob(t, 31, 32, 15, 17, 1.5, 0.4), "off centre by (y 0, x +1)"},
		{blob(t, 31, 32, 0, 0, 1.5, 0), "wrapped into its corners, at an offset of (y -15, x -16)"},
		{blob(t, 9, 9, 0, 0, 0.5, 0), "wrapped into its corners, at an offset of (y -4, x -4)"},
	} {
		kept := mustPrepare(t, c.a, Options{})
		if len(kept.Warnings) != 1 || !strings.Contains(kept.Warnings[0], c.want) {
			t.Errorf("warnings %q, want %q", kept.Warnings, c.want)
		}
		if floats.MaxIdx(kept.Data) != floats.MaxIdx(raster.Samples[float64](c.a)) {
			t.Errorf("%s: the PSF moved unasked", c.want)
		}
		moved := mustPrepare(t, c.a, Options{Recentre: true})
		if moved.at(0, 0) != slices.Max(kept.Data) || len(moved.Warnings) > 0 {
			t.Errorf("%s: not recentred, with warnings %q", c.want, moved.Warnings)
		}
		near(t, "symmetry", moved.at(-1, -2), moved.at(1, 2), 1e-15)
	}
}

func TestCentredPSFsGiveNoWarning(t *testing.T) {
	ring := slices.Repeat([]float64{1}, 25)
	copy(ring[11:], []float64{0, 0, 0})
	for name, a := range map[string]*raster.Array{
		"even, between samples": blob(t, 20, 20, 9.5, 9.5, 2, 0),
		"even, on a sample":     blob(t, 20, 20, 10, 10, 2, 2),
		"ring":                  array(t, ring, 5, 5),
		"bright at one end":     array(t, []float64{2, 2, 2, 2, 2, 6, 0}, 1, 7),
	} {
		if p := mustPrepare(t, a, Options{}); len(p.Warnings) > 0 {
			t.Errorf("%s: %q", name, p.Warnings)
		}
	}
}

func TestBinningKeepsTheCentreAndAddsAPixelsWidth(t *testing.T) {
	for _, factor := range []int{2, 3, 4} {
		q := float64(factor)
		p := mustPrepare(t, blob(t, 81, 80, 40, 40, 1.4*q, 0), Options{Oversampling: factor})
		for axis := 1; axis < 3; axis++ {
			near(t, "centroid", p.centroid(0)[axis], 0, 1e-9)
			near(t, "variance", p.moment(axis, axis), 1.4*1.4+1.0/12, 1/(5.9*q*q))
		}
	}
}

func TestAnotherGridGivesAWarning(t *testing.T) {
	a, o := blob(t, 33, 33, 16, 16, 4, 0), image("YX", 30, 40)
	a.Spacing, a.Unit = [3]float64{0, 25, 25}, "nm"
	o.Image.Spacing, o.Image.Unit = [3]float64{0, 0.1, 0.1}, "µm"
	want := []string{"the PSF is sampled every 0.025 µm along X, but the image every 0.1 µm; condition it to resample it"}
	if p := mustPrepare(t, a, o); !slices.Equal(p.Warnings, want) {
		t.Errorf("warnings %q", p.Warnings)
	}
	o.Oversampling = 4
	if p := mustPrepare(t, a, o); len(p.Warnings) > 0 {
		t.Errorf("warnings after binning %q", p.Warnings)
	}
}
