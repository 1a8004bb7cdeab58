package psf

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestARawBeadLosesItsPedestalAndIsCentred(t *testing.T) {
	f := bell([3]float64{2, 1.5, 1.5})
	for seed := range uint64(4) {
		s := newScene(seed, 21, 40, 48)
		s.add(f, 3000, 9.6, 23.3, 18.5)
		s.add(f, 1500, 10, 6, 40) // A neighbour.
		bead := s.shoot(t)
		says(t, mustPrepare(t, bead, Options{}).Warnings, "pedestal of 100")
		p := mustPrepare(t, bead, Options{Condition: true})
		near(t, "misplaced light", misplaced(p, f), 0, 0.02)
		says(t, p.Notes, "off centre by (z -0.4, y +3.3, x -5.5)")
		if slices.Min(p.Data) < 0 || len(p.Warnings) > 0 {
			t.Errorf("the least sample is %g, and the warnings are %q", slices.Min(p.Data), p.Warnings)
		}
	}
}

func TestFlawsOfARawBead(t *testing.T) {
	f := bell([3]float64{2, 1.5, 1.5})
	s := newScene(1, 21, 31, 31)
	s.add(f, 3000, 10, 15, 15)
	s.Data[5000] = 3900
	// The photons' own noise misplaces 2.1%.
	near(t, "misplaced light beside a hot pixel", misplaced(mustPrepare(t, s.shoot(t), Options{Condition: true}), f), 0.021, 0.005)
	s.add(f, 6000, 10, 15, 15)
	says(t, mustPrepare(t, s.shoot(t), Options{Condition: true}).Warnings, "clipped at 4095")
}

func TestHazeUnderTheNoiseSurvives(t *testing.T) {
	lens := mustMake(t, "gibson-lanni:1.3,520nm,1.515,200x100x100nm,21x81x81", Options{})
	s := newScene(1, 21, 81, 81)
	floats.ScaleTo(s.Data, 3000/slices.Max(lens.Data), lens.Data)
	p := mustPrepare(t, s.shoot(t), Options{Condition: true})
	// A widefield PSF has the same light in every plane, though the outer ones have two photons a pixel.
	area := p.Extent[1] * p.Extent[2]
	near(t, "the first plane's light", floats.Sum(p.Data[:area])/floats.Sum(p.Data[10*area:][:area]), 1, 0.15)
}

func TestSoundPSFsAreLeftAlone(t *testing.T) {
	path := make([]float64, 15*15)
	for i := range 8 {
		path[(3+i)*15+7+i*i/8] = float64(1 + i*i)
	}
	sound := []*PSF{{Extent: [3]int{1, 15, 15}, Data: path}, {Extent: [3]int{1, 9, 9}, Data: slices.Repeat([]float64{1}, 81)}}
	for _, description := range []string{
		"gaussian:4,9", "gaussian:1.5,20", "moffat:4,1.5,21", "airy:2,31", "disk:4", "motion:12,30",
		"born-wolf:1.4,520,1.515,300x100x100nm,41x15x15", "confocal:1.4,488,520,1.515,1,150x50x50nm",
	} {
		sound = append(sound, mustMake(t, description, Options{}))
	}
	for _, want := range sound {
		a, err := want.Array()
		if err != nil {
			t.Fatal(err)
		}
		p := mustPrepare(t, a, Options{Condition: true})
		floats.Scale(1/floats.Sum(want.Data), want.Data)
		if p.Extent != want.Extent || !floats.EqualApprox(p.Data, want.Data, 1e-14) || len(p.Warnings) > 0 {
			t.Errorf("%v %s became %v: %q %q", want, want.Description, p, p.Notes, p.Warnings)
		}
	}
}

func TestConditioningResamplesToTheImagesVoxels(t *testing.T) {
	for _, ratio := range []float64{0.6, 1.7, 4} {
		a, _ := mustMake(t, "gaussian:6x5x5", Options{}).Array()
		a.Spacing, a.Unit = [3]float64{100, 50, 50}, "nm"
		o := image("ZYX", 9, 9, 9)
		o.Image.Spacing, o.Image.Unit, o.Condition = [3]float64{0.2, 0.05 * ratio, 0.05 * ratio}, "µm", true
		p := mustPrepare(t, a, o)
		// A wider pixel adds its own variance, less the narrower one's.
		variance := (25 + max(ratio*ratio-1, 0)/12) / (ratio * ratio)
		near(t, "variance along X", p.moment(2, 2)/variance, 1, 0.005)
		near(t, "variance along Z", p.moment(0, 0)/9, 1, 0.005)
		near(t, "voxel", p.Measure().Voxel[2], 0.05*ratio, 1e-12)
	}
}

func TestAFlatImageTakesTheFocalPlane(t *testing.T) {
	s := newScene(0, 9, 15, 15)
	s.add(func(z, y, x float64) float64 { return bell([3]float64{2, 1 + z*z/9, 1 + z*z/9})(z, y, x) }, 1, 6, 7, 7)
	stack, o := array(t, s.Data, 9, 15, 15), image("YX", 30, 30)
	if _, err := Prepare(stack, o); err == nil || !strings.Contains(err.Error(), "condition it to use its focal plane") {
		t.Errorf("got %v", err)
	}
	o.Condition = true
	near(t, "misplaced light", misplaced(mustPrepare(t, stack, o), bell([3]float64{1, 1, 1})), 0, 1e-9)
}

func TestMeasuresOfKnownShapes(t *testing.T) {
	m := mustMake(t, "gaussian:3x1.2x2", Options{}).Measure()
	for axis, sigma := range []float64{3, 1.2, 2} {
		near(t, "FWHM", m.FWHM[axis], 2*math.Sqrt(2*math.Ln2)*sigma, 0.02)
	}
	near(t, "ellipticity", m.Ellipticity, 0.4, 0.005)
	// The Airy pattern's FWHM is 0.5145 wavelengths over the NA.
	m = mustMake(t, "gibson-lanni:1,500nm,1.33,50nm", Options{}).Measure()
	near(t, "FWHM in micrometres", m.FWHM[2]*m.Voxel[2], 0.5145*0.5, 5e-4)
}
