package psf

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/raster"
)

// star is a Moffat profile of beta 3, whose long axis rises at 30 degrees. Its ellipticity is 0.25.
func star(fwhm float64) profile {
	return func(_, y, x float64) float64 {
		sin, cos := math.Sincos(math.Pi / 6)
		along, across := x*cos-y*sin, (x*sin+y*cos)/0.75
		return math.Pow(1+4*(math.Cbrt(2)-1)*(along*along+across*across)/(fwhm*fwhm), -3)
	}
}

// starField has 36 stars, whose FWHM may change from left to right.
func starField(seed uint64, left, right float64) scene {
	s := newScene(seed, 1, 260, 260)
	for i := range s.Data {
		s.Data[i] = 50 + float64(i%260)/10
	}
	for i := range 36 {
		y, x := 25+40*float64(i/6)+6*s.random.Float64(), 25+40*float64(i%6)+6*s.random.Float64()
		s.add(star(left+(right-left)*x/260), 300+3000*s.random.Float64(), 0, y, x)
	}
	return s
}

func TestStarsAmongWhatIsNotAStar(t *testing.T) {
	for seed, fwhm := range []float64{2.4, 4, 6} {
		s := starField(uint64(seed), fwhm, fwhm)
		for i := range 5 {
			at := 48 + 40*float64(i)
			s.add(bell([3]float64{1, fwhm * (0.6 + at/400), fwhm * 0.7}), 2000, 0, 48, at) // A galaxy.
			s.Data[128*260+int(at)] += 3000
		}
		s.add(star(fwhm), 30000, 0, 208, 88)
		frame, _ := s.shoot(t).Convert(raster.Float32)
		raster.Samples[float32](frame)[33*260+36] = float32(math.NaN())
		p := mustLoad(t, Options{Source: frame}, "stars")[0]
		near(t, "misplaced light", misplaced(p, star(fwhm)), 0, 0.025)
		near(t, "ellipticity", p.Measure().Ellipticity, 0.25, 0.015)
		near(t, "angle", p.Measure().Angle, 30, 2)
		near(t, "stars", float64(p.Points), 34, 2)
		says(t, p.Notes, "1 clipped")
		if len(p.Warnings) > 0 {
			t.Errorf("warnings %q", p.Warnings)
		}
	}
}

func TestStarsThatVaryGiveAWarning(t *testing.T) {
	says(t, mustLoad(t, Options{Source: starField(1, 3, 4).shoot(t)}, "stars")[0].Warnings, "on the left")
}

func TestStarsOnTheFineGrid(t *testing.T) {
	frame := starField(1, 3, 3).shoot(t)
	p := mustLoad(t, Options{Source: frame, Image: frame.Upscaled(2)}, "stars")[0]
	near(t, "misplaced light", misplaced(p, star(6)), 0, 0.025)
}

func TestFaintStarsGiveAGaussian(t *testing.T) {
	s, f := newScene(1, 1, 260, 260), bell([3]float64{1, 3, 3})
	for i := range 16 {
		s.add(f, 7, 0, 40+60*float64(i/4), 40+60*float64(i%4))
	}
	p := mustLoad(t, Options{Source: s.shoot(t)}, "stars")[0]
	near(t, "misplaced light", misplaced(p, f), 0, 0.06)
	says(t, p.Warnings, "only the Gaussian")
}

func TestBeadsAreChosenRegisteredAndFreedOfTheirSize(t *testing.T) {
	f := bell([3]float64{1.8, 1.5, 1.5})
	// A ball of 400 nm, as points on a lattice.
	var ball [][3]float64
	for i := range 343 {
		if z, y, x := float64(i/49-3)/3.5, float64(i/7%7-3)/3.5, float64(i%7-3)/3.5; z*z+y*y+x*x < 1 {
			ball = append(ball, [3]float64{z, 2 * y, 2 * x})
		}
	}
	bead := func(z, y, x float64) (sum float64) {
		for i := 0; i < len(ball) && z*z+y*y+x*x < 100; i++ {
			sum += f(z-ball[i][0], y-ball[i][1], x-ball[i][2]) / float64(len(ball))
		}
		return sum
	}
	s := newScene(2, 20, 80, 128)
	for i := range 5 {
		s.add(bead, 3000, 9+2*s.random.Float64(), 20+s.random.Float64(), 16+23*float64(i)+s.random.Float64())
	}
	for _, spoilt := range [][4]float64{{3000, 10, 55, 20}, {3000, 10, 57, 20}, {30000, 10, 55, 50}, {3000, 10, 77, 70}, {3000, 1, 55, 100}} {
		s.add(bead, spoilt[0], spoilt[1], spoilt[2], spoilt[3])
	}
	spec := "beads:" + saved(t, "a,b.tif", s.shoot(t))
	p := mustLoad(t, Options{}, spec)[0]
	says(t, p.Notes, "5 beads (left out: 1 clipped, 2 at the edge, 1 of another shape)")
	near(t, "misplaced light", misplaced(p, bead), 0, 0.015)
	// The ball widens the spot by 16% across.
	for axis, width := range mustLoad(t, Options{}, spec+",diameter=400nm")[0].Measure().FWHM {
		near(t, "the width without the bead", width/(2.3548*[]float64{1.8, 1.5, 1.5}[axis]), 1, 0.03)
	}
	if _, err := Load(spec+",diameter=1um", Options{}); !errors.Is(err, ErrNotFound) {
		t.Errorf("beads larger than their image gave %v", err)
	}
}

func TestWidefieldBeadsKeepTheirHaze(t *testing.T) {
	lens := mustMake(t, "gibson-lanni:1.3,520nm,1.515,200x100x100nm,21x71x71,sample=1.4,depth=8um", Options{})
	s := newScene(3, 21, 150, 150)
	for _, at := range [][3]int{{0, 40, 38}, {0, 45, 105}, {0, 108, 50}, {0, 100, 112}} {
		for p := range lens.image().Box().Points() {
			s.Data[s.Index(0, [3]int{p[0] + 10, p[1] + at[1], p[2] + at[2]})] += 3000 * lens.image().At(0, p) / lens.at(0, 0)
		}
	}
	p := mustLoad(t, Options{}, "beads:"+saved(t, "beads.tif", s.shoot(t)))[0]
	near(t, "beads", float64(p.Points), 4, 0)
	near(t, "the peak's share of the light", slices.Max(p.Data)/lens.at(0, 0), 1, 0.1)
	for axis, want := range lens.Measure().FWHM {
		near(t, "FWHM", p.Measure().FWHM[axis]/want, 1, 0.04)
	}
}

func TestAGlowBeyondTheCoverGlassIsNoHaze(t *testing.T) {
	f, s := bell([3]float64{2, 1.5, 1.5}), newScene(1, 25, 96, 96)
	for i := range 4 {
		s.add(f, 2000, 12, 25+45*float64(i/2), 25+45*float64(i%2))
	}
	floats.AddConst(4, s.Data[14*96*96:])
	near(t, "misplaced light", misplaced(mustLoad(t, Options{}, "beads:"+saved(t, "beads.tif", s.shoot(t)))[0], f), 0, 0.02)
}

func TestNoPointsIsAnError(t *testing.T) {
	hot, blobs := newScene(1, 1, 128, 128), newScene(2, 1, 200, 200)
	for i := range 16 {
		hot.Data[hot.random.IntN(len(hot.Data))] = 3000
		blobs.add(bell([3]float64{1, 2 + 4*blobs.random.Float64(), 2 + 4*blobs.random.Float64()}), 500, 0, 25+50*float64(i/4), 25+50*float64(i%4))
	}
	for name, frame := range map[string]*raster.Array{
		"noise": newScene(0, 1, 128, 128).shoot(t), "hot pixels": hot.shoot(t), "blobs": blobs.shoot(t),
		"zeros": array(t, make([]float64, 400), 20, 20), "one sample": array(t, []float64{math.NaN()}, 1, 1),
	} {
		if _, err := Load("stars", Options{Source: frame}); !errors.Is(err, ErrNotFound) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, err := Load("beads:"+saved(t, "empty.tif", newScene(0, 12, 64, 64).shoot(t)), Options{}); !errors.Is(err, ErrNotFound) {
		t.Errorf("an empty stack gave %v", err)
	}
}
