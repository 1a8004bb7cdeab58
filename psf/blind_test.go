package psf

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// photograph is a heap of discs, whose statistics are those of natural scenes, under a blur and a little noise.
func photograph(t *testing.T, seed uint64, description string) *raster.Array {
	const side, margin = 128, 16
	s := newScene(seed, 1, side+2*margin, side+2*margin)
	for range 1500 {
		radius, level := min(2/math.Sqrt(s.random.Float64()), 30), 255*s.random.Float64()
		y, x := s.random.IntN(s.Shape.Height), s.random.IntN(s.Shape.Width)
		for p := range volume.Around([3]int{0, y, x}, [3]int{1, 2*int(radius) + 3, 2*int(radius) + 3}, s.Shape.Extent()).Points() {
			if math.Hypot(float64(p[1]-y), float64(p[2]-x)) < radius {
				s.Data[s.Index(0, p)] = level
			}
		}
	}
	blur, seen := mustMake(t, description, Options{}), make([]float64, side*side)
	for i := range seen {
		seen[i] = s.random.NormFloat64()
		blur.each(func(k int, at [3]int) {
			seen[i] += blur.Data[k] * s.At(0, [3]int{0, margin + i/side - at[1], margin + i%side - at[2]})
		})
	}
	return array(t, seen, side, side)
}

func TestSmearsAndDisksAreReadFromThePicture(t *testing.T) {
	for seed, want := range [][2]float64{{6, 70}, {11.5, 25}, {22, 140}} {
		p := mustLoad(t, Options{Source: photograph(t, uint64(seed), fmt.Sprintf("motion:%g,%g", want[0], want[1]))}, "motion:auto")[0]
		var length, angle float64
		if _, err := fmt.Sscanf(p.Description, "motion:%g,%g", &length, &angle); err != nil {
			t.Fatal(err)
		}
		near(t, "length", length, want[0], 0.3)
		near(t, "the sideways error of its end", (angle-want[1])*math.Pi/180*length/2, 0, 0.15)
	}
	for seed, want := range []float64{2.2, 6.5} {
		p := mustLoad(t, Options{Source: photograph(t, uint64(seed), fmt.Sprint("disk:", want))}, "disk:auto")[0]
		var radius float64
		if _, err := fmt.Sscanf(p.Description, "disk:%g", &radius); err != nil {
			t.Fatal(err)
		}
		near(t, "radius", radius, want, 0.1)
	}
}

func TestABlurIsFoundInLightOrInTheStoredValues(t *testing.T) {
	values := raster.Samples[float64](photograph(t, 1, "disk:4"))
	for _, power := range []float64{1, 1 / 2.2} {
		var pixels []uint8
		for _, v := range values {
			grey := uint8(math.Round(255 * math.Pow(min(max(v, 0), 255)/255, power)))
			pixels = append(pixels, grey, grey, grey)
		}
		picture, err := raster.FromSamples(raster.Info{Shape: []int{128, 128, 3}, Axes: "YXS"}, pixels)
		if err != nil {
			t.Fatal(err)
		}
		var radius float64
		if _, err := fmt.Sscanf(mustLoad(t, Options{Source: picture}, "disk:auto")[0].Description, "disk:%g", &radius); err != nil {
			t.Fatal(err)
		}
		near(t, "radius", radius, 4, 0.1)
	}
}

// compressed is a picture after a round trip through a JPEG file.
func compressed(t *testing.T, picture *raster.Array, quality int) *raster.Array {
	path := filepath.Join(t.TempDir(), "picture.jpg")
	pixels, _ := picture.Convert(raster.Uint8)
	if err := raster.Write(path, pixels, raster.WriteOptions{Quality: quality}); err != nil {
		t.Fatal(err)
	}
	decoded, err := raster.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return decoded
}

func TestADiskIsFoundUnderBlockArtefacts(t *testing.T) {
	var radius float64
	found := mustLoad(t, Options{Source: compressed(t, photograph(t, 2, "disk:5"), 80)}, "disk:auto")[0]
	if _, err := fmt.Sscanf(found.Description, "disk:%g", &radius); err != nil {
		t.Fatal(err)
	}
	near(t, "radius", radius, 5, 0.15)
}

// The spectrum of upright shapes lies along one axis, where the ring of a disk passes for the zeros of a smear.
func TestADefocusedForestIsNoSmear(t *testing.T) {
	values, random := raster.Samples[float64](photograph(t, 3, "disk:4")), newScene(1, 1, 1, 1).random
	for i := 128; i < len(values); i++ {
		values[i] = values[i-128] + (values[i]-values[i-128])/6
	}
	for i := range values {
		values[i] += 0.7 * random.NormFloat64()
	}
	if p, err := Load("motion:auto", Options{Source: array(t, values, 128, 128)}); !errors.Is(err, ErrNotFound) {
		t.Errorf("got %+v and %v", p.Notes, err)
	}
}

func TestAPictureThatCannotTellSaysSo(t *testing.T) {
	for _, c := range []struct {
		spec    string
		picture *raster.Array
	}{
		{"motion:auto", photograph(t, 1, "gaussian:0")},
		{"motion:auto", photograph(t, 2, "gaussian:0.7x3")},
		{"motion:auto", photograph(t, 3, "disk:4")},
		{"disk:auto", photograph(t, 4, "gaussian:2")},
		{"disk:auto", compressed(t, photograph(t, 4, "gaussian:2"), 90)},
		{"motion:auto", compressed(t, photograph(t, 1, "gaussian:0"), 60)},
		{"disk:auto", photograph(t, 5, "motion:9")},
		{"disk:auto", newScene(0, 1, 48, 48).shoot(t)},
		{"motion:auto", array(t, make([]float64, 64*64), 64, 64)},
		{"disk:auto", array(t, make([]float64, 100), 10, 10)},
	} {
		if p, err := Load(c.spec, Options{Source: c.picture}); !errors.Is(err, ErrNotFound) {
			t.Errorf("%s: got %+v and %v", c.spec, p.Notes, err)
		}
	}
}
