package psf

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/raster"
)

func mustMake(t *testing.T, description string, o Options) *PSF {
	t.Helper()
	p, err := Make(description, o)
	if err != nil {
		t.Fatal(err)
	}
	near(t, description+": sum", floats.Sum(p.Data), 1, 1e-12)
	return p
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

// at returns the sample of the middle plane at an offset from the centre.
func (p *PSF) at(y, x int) float64 {
	e := p.Extent
	return p.Data[(e[0]/2*e[1]+y+e[1]/2)*e[2]+x+e[2]/2]
}

func (p *PSF) moment(a, b int) (sum float64) {
	p.each(func(i int, at [3]int) { sum += p.Data[i] * float64(at[a]*at[b]) })
	return sum
}

func image(axes string, shape ...int) Options {
	return Options{Image: raster.Info{Shape: shape, Axes: axes}}
}

func TestExtents(t *testing.T) {
	for _, c := range []struct {
		description string
		o           Options
		want        [3]int
	}{
		{"gaussian:1.5", Options{}, [3]int{1, 13, 13}},
		{"gaussian:0", Options{}, [3]int{1, 1, 1}},
		{"Gaussian: 4, 9", image("YXS", 50, 50, 3), [3]int{1, 9, 9}},
		{"gaussian:1,4", image("TZYX", 2, 8, 50, 50), [3]int{4, 4, 4}},
		{"gaussian:1", image("X", 50), [3]int{1, 1, 9}},
		{"gaussian:1,5x7", image("ZYX", 8, 50, 50), [3]int{1, 5, 7}},
		{"gaussian:1x2", image("ZYX", 8, 50, 50), [3]int{1, 9, 17}},
		{"gaussian:size=3x5x7,sigma=2x1x1", Options{}, [3]int{3, 5, 7}},
		{"disk:2.5", Options{}, [3]int{1, 5, 5}},
		{"motion:9", Options{}, [3]int{1, 1, 9}},
		{"motion:10,90", Options{}, [3]int{1, 11, 1}},
		{"widefield:1.4,520,1.515,0.1,size=21", image("YX", 64, 64), [3]int{1, 21, 21}},
		{"widefield:1.4,520,1.515,200x80x80nm", image("ZYX", 5, 20, 30), [3]int{9, 21, 31}},
	} {
		if got := mustMake(t, c.description, c.o).Extent; got != c.want {
			t.Errorf("%s has extent %v, want %v", c.description, got, c.want)
		}
	}
}

func TestGaussianHasItsVarianceOnEachAxis(t *testing.T) {
	p := mustMake(t, "gaussian:3x1.2x2,size=48x21x32", Options{})
	for axis, sigma := range []float64{3, 1.2, 2} {
		near(t, "variance", p.moment(axis, axis), sigma*sigma, 1e-8)
		near(t, "centroid", p.centroid(0)[axis], 0, 1e-8)
	}
}

func TestDiskCoversPixelsExactly(t *testing.T) {
	const radius, fine = 3.3, 200
	p := mustMake(t, "disk:3.3", Options{})
	p.each(func(i int, at [3]int) {
		inside := 0.0
		for k := range fine * fine {
			y, x := float64(at[1])+(float64(k/fine)+0.5)/fine-0.5, float64(at[2])+(float64(k%fine)+0.5)/fine-0.5
			if x*x+y*y <= radius*radius {
				inside++
			}
		}
		near(t, "covered area", p.Data[i]*math.Pi*radius*radius, inside/fine/fine, 1e-3)
	})
}

func TestMotion(t *testing.T) {
	if got := mustMake(t, "motion:4", Options{}).Data; !floats.EqualApprox(got, []float64{0.125, 0.25, 0.25, 0.25, 0.125}, 1e-15) {
		t.Errorf("a level smear of 4 is %v", got)
	}
	// A line of length L has variance L²/12 along it, and rises to the right at a positive angle.
	p := mustMake(t, "motion:60,30", Options{})
	near(t, "variance along X", p.moment(2, 2), 300*0.75, 0.3)
	near(t, "covariance", p.moment(1, 2), -300*math.Sqrt(3)/4, 0.3)
}

func TestMoffatHalvesAtItsWidth(t *testing.T) {
	for _, description := range []string{"moffat:6", "moffat:6,1.5", "moffat:fwhm=6,beta=8"} {
		p := mustMake(t, description, Options{})
		near(t, description, p.at(0, 3)/p.at(0, 0), 0.5, 1e-12)
	}
}

func TestAiryRings(t *testing.T) {
	p := mustMake(t, "airy:50,201", Options{})
	near(t, "first dark ring", p.at(30, 40)/p.at(0, 0), 0, 1e-20)
	near(t, "first bright ring", p.at(0, 67)/p.at(0, 0), 0.0175, 5e-5)
	// An obscuration of one half moves the dark ring from 1.22 to 1.00 wavelengths over the diameter.
	p = mustMake(t, "airy:50,201,obscuration=0.5", Options{})
	near(t, "obscured dark ring", p.at(0, 41)/p.at(0, 0), 0, 1e-6)
}

func TestSubsamplesAverageOverThePixel(t *testing.T) {
	fine := mustMake(t, "airy:6,27", Options{})
	fine.bin(3)
	if got := mustMake(t, "airy:2,9,subsamples=3", Options{}); !floats.EqualApprox(got.Data, fine.Data, 1e-14) {
		t.Errorf("got %v, want %v", got.Data, fine.Data)
	}
}

func TestBornWolfMatchesClosedForms(t *testing.T) {
	const na, wavelength, index, dz, dy, dx = 1.4, 0.52, 1.515, 0.15, 0.05, 0.06
	o := image("ZYX", 40, 90, 90)
	o.Image.Spacing, o.Image.Unit = [3]float64{150, 50, 60}, "nm"
	p := mustMake(t, "born-wolf:1.4,520nm,1.515", o)
	peak := p.at(0, 0)
	p.each(func(i int, at [3]int) {
		v := 2 * math.Pi * na / wavelength * math.Hypot(float64(at[1])*dy, float64(at[2])*dx)
		quarterU := math.Pi * na * na / (2 * index * wavelength) * float64(at[0]) * dz
		switch {
		case at[0] == 0 && v > 0:
			near(t, "in focus", p.Data[i]/peak, math.Pow(2*math.J1(v)/v, 2), 1e-12)
		case at[0] != 0 && v == 0:
			near(t, "on the axis", p.Data[i]/peak, math.Pow(math.Sin(quarterU)/quarterU, 2), 1e-12)
		}
	})
	// Light is conserved from plane to plane, which tests the samples that neither form covers.
	planes := slices.Collect(slices.Chunk(p.Data, p.Extent[1]*p.Extent[2]))
	middle := len(planes) / 2
	near(t, "light 1.2 µm from the focus", floats.Sum(planes[middle+8])/floats.Sum(planes[middle]), 1, 0.01)
}

func TestBadDescriptionsNameTheirFault(t *testing.T) {
	for description, want := range map[string]string{
		"gauss:1":                           "the kinds are",
		"gaussian":                          "sigma is missing",
		"gaussian:nan":                      "not a number",
		"gaussian:-1":                       "must not be negative",
		"gaussian:1,0":                      "size must be positive",
		"gaussian:1,2.5":                    "whole number",
		"gaussian:1,3,5":                    "at most 2",
		"gaussian:1,sigma=2":                "given twice",
		"gaussian:width=2":                  `no parameter "width"`,
		"gaussian:1e300":                    "give a smaller size",
		"gaussian:2x1x1":                    "17x9x9 has too many axes for the image of shape 30x40 YX",
		"disk:2,3x3x3":                      "size has 3 values",
		"moffat:3,1":                        "beta must exceed 1",
		"airy:2,obscuration=1":              "below 1",
		"born-wolf:1.4,520,1.33,0.1":        "exceeds the refractive index",
		"born-wolf:1.4,0.52,1.5,0.1":        "write it as 520nm",
		"born-wolf:1.4,520,1.5":             "voxel size is not known",
		"born-wolf:1.4,520,1.5,3in":         "use nm, um or mm",
		"born-wolf:1.4,520,1.5,130,size=99": "write nanometres as 130nm",
	} {
		_, err := Make(description, image("YX", 30, 40))
		if !errors.Is(err, ErrDescription) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", description, err, want)
		}
	}
}
