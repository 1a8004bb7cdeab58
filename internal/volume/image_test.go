package volume

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func drawBox(t *rapid.T, name string) (b Box) {
	for axis := range 3 {
		b.Min[axis] = rapid.IntRange(-3, 3).Draw(t, name+" from")
		b.Max[axis] = b.Min[axis] + rapid.IntRange(1, 5).Draw(t, name+" length")
	}
	return b
}

func TestCropsKeepEachSampleAtItsCoordinates(t *testing.T) {
	label := func(c int, p [3]int) float64 { return float64(5000 + 8000*c + 400*p[0] + 20*p[1] + p[2]) }
	rapid.Check(t, func(t *rapid.T) {
		m, box := NewAt(drawBox(t, "image"), 2), drawBox(t, "crop")
		for c := range 2 {
			for p := range m.Box().Points() {
				m.Data[m.Index(c, p)] = label(c, p)
			}
		}
		cropped := m.Crop(box)
		for p := range box.Points() {
			if got, inside := cropped.At(1, p), m.Box().Holds(p); inside && got != label(1, p) || !inside && got != 0 {
				t.Fatalf("%v holds %v", p, got)
			}
		}
		if shared := box.Intersect(m.Box()); shared.Pixels() > 0 {
			if want, got := m.Crop(shared), m.Shrunk(shared); got.Box() != shared || !slices.Equal(got.Data, want.Data) {
				t.Fatalf("shrinking in place gives %v, want %v", got, want)
			}
		}
	})
}

func TestFiniteIsNotMisledByASumThatOverflows(t *testing.T) {
	huge := math.MaxFloat64
	if !(Image{Data: []float64{huge, huge}}).Finite() || (Image{Data: []float64{1, math.Inf(1), math.Inf(-1)}}).Finite() {
		t.Error("Finite is wrong")
	}
}

func TestRowsLeftBehindArriveWholeAndInOrder(t *testing.T) {
	var got, want []float64
	queue, finish := Behind(func(component int, start [3]int, row []float64) {
		got = append(append(got, float64(component), float64(start[1])), row...)
	})
	row := make([]float64, 1001)
	for y := range 300 {
		for x := range row {
			row[x] = float64(y*x + 1)
		}
		queue(y%3, [3]int{0, y, 0}, row)
		want = append(append(want, float64(y%3), float64(y)), row...)
	}
	if finish(); !slices.Equal(got, want) {
		t.Errorf("%d numbers arrived, of %d, or others than were sent", len(got), len(want))
	}
}
