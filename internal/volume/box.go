package volume

import (
	"fmt"
	"iter"
)

// Box is the samples from Min up to but not including Max, along depth, height and width.
type Box struct {
	Min, Max [3]int
}

// BoxAt returns the box of an extent that starts at origin.
func BoxAt(origin, extent [3]int) Box { return Box{Max: extent}.Shifted(origin) }

// Centred returns the box of an extent whose index size/2 on each axis is the point 0, as a PSF's centre is.
func Centred(extent [3]int) Box {
	return BoxAt([3]int{-(extent[0] / 2), -(extent[1] / 2), -(extent[2] / 2)}, extent)
}

// Reaching returns the box that reaches so far from a point on each side.
func Reaching(centre, reach [3]int) Box {
	return BoxAt(centre, [3]int{1, 1, 1}).Padded(reach)
}

// Around returns the box of at most this size, within extent, whose middle is nearest to centre.
func Around(centre, size, extent [3]int) Box {
	var origin [3]int
	for axis := range 3 {
		size[axis] = min(size[axis], extent[axis])
		origin[axis] = min(max(centre[axis]-size[axis]/2, 0), extent[axis]-size[axis])
	}
	return BoxAt(origin, size)
}

// Count is the number of pixels in an extent.
func Count(extent [3]int) int { return extent[0] * extent[1] * extent[2] }

// Moved returns the point that lies n samples further along an axis.
func Moved(p [3]int, axis, n int) [3]int {
	p[axis] += n
	return p
}

// Extent returns the box's size along each axis.
func (b Box) Extent() [3]int {
	return [3]int{b.Max[0] - b.Min[0], b.Max[1] - b.Min[1], b.Max[2] - b.Min[2]}
}

// Pixels counts the box's points.
func (b Box) Pixels() int { return Count(b.Extent()) }

func (b Box) String() string {
	return fmt.Sprintf("z %d:%d, y %d:%d, x %d:%d", b.Min[0], b.Max[0], b.Min[1], b.Max[1], b.Min[2], b.Max[2])
}

// Holds reports whether a point lies in the box.
func (b Box) Holds(p [3]int) bool {
	for axis, at := range p {
		if at < b.Min[axis] || at >= b.Max[axis] {
			return false
		}
	}
	return true
}

// Clamp returns the nearest place along an axis that lies in the box.
func (b Box) Clamp(axis, at int) int { return min(max(at, b.Min[axis]), b.Max[axis]-1) }

// Intersect returns what lies in both boxes, which may be nothing.
func (b Box) Intersect(c Box) Box {
	for axis := range 3 {
		b.Min[axis] = max(b.Min[axis], c.Min[axis])
		b.Max[axis] = max(b.Min[axis], min(b.Max[axis], c.Max[axis]))
	}
	return b
}

// Shifted returns the box moved by an offset.
func (b Box) Shifted(by [3]int) Box {
	for axis, n := range by {
		b.Min[axis] += n
		b.Max[axis] += n
	}
	return b
}

// Padded returns the box with a margin on each side.
func (b Box) Padded(margin [3]int) Box {
	for axis, n := range margin {
		b.Min[axis] -= n
		b.Max[axis] += n
	}
	return b
}

// Grown is Padded, as far as the box stays within an image of this extent.
func (b Box) Grown(margin, extent [3]int) Box { return b.Padded(margin).Intersect(Box{Max: extent}) }

// Scaled returns the same field of view in an image with factor times the height and width.
func (b Box) Scaled(factor int) Box {
	for axis := 1; axis < 3 && factor > 1; axis++ {
		b.Min[axis] *= factor
		b.Max[axis] *= factor
	}
	return b
}

// Slab returns the box with another range along one axis.
func (b Box) Slab(axis, from, to int) Box {
	b.Min[axis], b.Max[axis] = from, to
	return b
}

// Plane is the slab of one sample's thickness.
func (b Box) Plane(axis, at int) Box { return b.Slab(axis, at, at+1) }

// Rows yields the first point of each row.
func (b Box) Rows() iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for z := b.Min[0]; z < b.Max[0] && b.Min[2] < b.Max[2]; z++ {
			for y := b.Min[1]; y < b.Max[1]; y++ {
				if !yield([3]int{z, y, b.Min[2]}) {
					return
				}
			}
		}
	}
}

// Points yields each point, in the order of an image's samples.
func (b Box) Points() iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for p := range b.Rows() {
			for ; p[2] < b.Max[2]; p[2]++ {
				if !yield(p) {
					return
				}
			}
		}
	}
}
