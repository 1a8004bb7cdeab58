package volume

import (
	"math"
	"slices"
	"testing"
)

func uneven(b Box, components int) Image {
	m := NewAt(b, components)
	for i := range m.Data {
		m.Data[i] = float64(i*i%11 - 3)
	}
	return m
}

func TestResampleFollowsTheDefinition(t *testing.T) {
	m, to := uneven(BoxAt([3]int{-1, 2, -3}, [3]int{3, 4, 5}), 2), BoxAt([3]int{0, 1, -2}, [3]int{2, 3, 7})
	weight := func(axis, at, from int) float64 { return float64((axis + 2*at + 3*from) % 4) }
	got := m.Resample(to, func(axis, at int, add func(int, float64)) {
		for from := -9; from < 9; from++ {
			add(from, weight(axis, at, from))
		}
	}).Image()
	for i, v := range got.Data {
		p, want := got.Point(i), 0.0
		for q := range m.Box().Points() {
			want += weight(0, p[0], q[0]) * weight(1, p[1], q[1]) * weight(2, p[2], q[2]) * m.At(i/to.Pixels(), q)
		}
		if v != want {
			t.Errorf("at %v: got %v, want %v", p, v, want)
		}
	}
}

func TestFiltersAndScansOfSmallImages(t *testing.T) {
	row := func(values ...float64) Image { return Scalar([3]int{1, 1, len(values)}, values) }
	square := Scalar([3]int{1, 3, 3}, []float64{9, 1, 9, 2, 7, 3, 9, 6, 9})
	for name, c := range map[string][2][]float64{
		"smoothed":         {row(4, 0, 0, 8).Smoothed([]float64{0.25, 0.5, 0.25}, 2).Data, {3, 3, 3, 6}},
		"unwrapped":        {row(0, 1, 2, -2, -1).Placed([3]int{1, 2, 3}).Unwrapped().Data, {-2, -1, 0, 1, 2}},
		"Laplacian":        {square.Laplacian(1).Data, {4}},
		"too wide a lag":   {square.Laplacian(2).Data, nil},
		"only finite ones": {row(1, math.NaN(), math.Inf(1), 2).Thinned(4), {1, 2}},
	} {
		if !slices.Equal(c[0], c[1]) {
			t.Errorf("%s: got %v, want %v", name, c[0], c[1])
		}
	}
	peaks := row(3, 0, 5, 4, 9, 0, 1).Centred()
	if got := peaks.Maxima(2, func(p [3]int, _ float64) bool { return p != peaks.Peak() }); !slices.Equal(got, [][3]int{{2: -1}, {2: -3}}) {
		t.Errorf("the maxima beside the peak are %v", got)
	}
	for share, want := range map[float64]int{0.1: 0, 0.8: 1, 0.9: 3, 1: 3} {
		if got := peaks.Radius(share); got != [3]int{2: want} {
			t.Errorf("a share of %v lies within %v, want %d", share, got, want)
		}
	}
}
