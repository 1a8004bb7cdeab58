package main

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/gpufista/gpufista/raster"
)

func TestSlabsFollowEachOtherToTheEnd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shape := rapid.SliceOfN(rapid.IntRange(1, 7), 1, 4).Draw(t, "shape")
		most, covered := rapid.IntRange(1, 200).Draw(t, "samples"), 0
		for origin, size := range slabs(shape, most) {
			first, last := 0, 0
			for axis, length := range shape {
				first, last = first*length+origin[axis], last*length+origin[axis]+size[axis]-1
			}
			n := raster.Info{Shape: size}.Len()
			if first != covered || last != first+n-1 || n > most {
				t.Fatalf("after %d samples comes the slab of %v at %v", covered, size, origin)
			}
			covered += n
		}
		if covered != (raster.Info{Shape: shape}).Len() {
			t.Fatalf("the slabs cover %d samples", covered)
		}
	})
}
