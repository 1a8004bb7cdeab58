package frames

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

func counting(t rapid.TB, axes string, shape ...int) *raster.Array {
	info := raster.Info{Axes: axes, Shape: shape}
	samples := make([]float64, info.Len())
	for i := range samples {
		samples[i] = float64(i)
	}
	a, err := raster.FromSamples(info, samples)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// Each sample holds its own index, so a box shows where it was read from.
func TestBoxesInAnyOrderOfAxes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		axes := string(rapid.Permutation([]byte("TCZYXS")).Draw(t, "axes")[:rapid.IntRange(1, 6).Draw(t, "rank")])
		image := counting(t, axes, rapid.SliceOfN(rapid.IntRange(1, 4), len(axes), len(axes)).Draw(t, "shape")...)
		image.Alpha = image.Length('S') > 1 && rapid.Bool().Draw(t, "alpha")
		r, err := NewReader(image)
		if err != nil {
			t.Fatal(err)
		}
		copied, _ := raster.New(image.Info)
		w, err := NewWriter(copied, image.Info, r)
		if err != nil {
			t.Fatal(err)
		}
		for _, part := range Parts(image.Info) {
			for _, box := range Strips(r.Shape, 5, 1) {
				got, err := r.Read(part, box)
				if err != nil {
					t.Fatal(err)
				}
				wantIndices(t, got, image.Info, part, box)
				if _, err := w.Write(part, got); err != nil {
					t.Fatal(err)
				}
			}
		}
		if !slices.Equal(raster.Samples[float64](copied), raster.Samples[float64](image)) {
			t.Fatal("what was read does not write back")
		}
	})
}

func wantIndices(t *rapid.T, got volume.Image, info raster.Info, part Part, box volume.Box) {
	for i, value := range got.Data {
		s, want := got.Shape, 0
		place := map[rune]int{
			'T': part.Time, 'C': part.Channel, 'S': i / s.Pixels(),
			'Z': i / (s.Height * s.Width) % s.Depth, 'Y': box.Min[1] + i/s.Width%s.Height, 'X': i % s.Width,
		}
		for axis, letter := range info.Axes {
			want = want*info.Shape[axis] + place[letter]
		}
		if value != float64(want) {
			t.Fatalf("sample %d of %v is %v, want %d", i, box, value, want)
		}
	}
}

func TestCompanionFindsItsAxes(t *testing.T) {
	for _, c := range []struct {
		image     *raster.Array
		companion *raster.Array
		// want is the companion's axes, or part of the error.
		want string
	}{
		{counting(t, "TYX", 5, 6, 7), counting(t, "", 5, 6, 7), "TYX"},
		{counting(t, "TYX", 6, 6, 6), counting(t, "", 6, 6), "YX"},
		{counting(t, "YXS", 6, 7, 3), counting(t, "", 6, 7), "YX"},
		{counting(t, "ZCYX", 5, 2, 6, 7), counting(t, "", 2, 6, 7), "CYX"},
		{counting(t, "ZCYX", 5, 2, 6, 7), counting(t, "CZYX", 2, 5, 6, 7), "CZYX"},
		{counting(t, "YX", 6, 7), counting(t, "", 6, 7, 3), "YXS"},
		{counting(t, "YX", 6, 7), counting(t, "", 1, 6, 7), "-YX"},
		{counting(t, "TZYX", 5, 5, 6, 7), counting(t, "", 5, 6, 7), "could be TYX or ZYX"},
		{counting(t, "YX", 6, 7), counting(t, "", 7, 6), "7x6 (YX), but the image's is 6x7 (YX)"},
		{counting(t, "YX", 6, 7), counting(t, "", 1, 7), "but the image's"},
		{counting(t, "ZYX", 5, 6, 7), counting(t, "", 4, 6, 7), "but the image's"},
	} {
		r, err := Companion(c.image.Info, c.companion)
		if err == nil && r.Info.Axes != c.want || err != nil && (len(c.want) < 6 || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s with %s: got %v and %v, want %s", Describe(c.image.Info), Describe(c.companion.Info), r, err, c.want)
		}
	}
}

func TestPasteLeavesOutWhatFallsOutside(t *testing.T) {
	r, _ := NewReader(counting(t, "YX", 3, 3))
	image, _ := r.Read(Part{}, r.Shape.Box())
	piece := image.Crop(volume.BoxAt([3]int{0, 1, 1}, [3]int{1, 2, 2}))
	image.Paste(piece.Placed([3]int{0, -1, 2}))
	image.Paste(piece.Placed([3]int{0, 3, 0}))
	if want := []float64{0, 1, 7, 3, 4, 5, 6, 7, 8}; !slices.Equal(image.Data, want) {
		t.Errorf("got %v, want %v", image.Data, want)
	}
}
