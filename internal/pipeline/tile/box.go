package tile

import (
	"fmt"
	"iter"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/models"
)

// Box is the samples from Min up to but not including Max, along depth, height and width.
type Box struct {
	Min, Max [3]int
}

// Extent returns the box's size along each axis.
func (b Box) Extent() [3]int {
	return [3]int{b.Max[0] - b.Min[0], b.Max[1] - b.Min[1], b.Max[2] - b.Min[2]}
}

func (b Box) String() string {
	return fmt.Sprintf("z %d:%d, y %d:%d, x %d:%d", b.Min[0], b.Max[0], b.Min[1], b.Max[1], b.Min[2], b.Max[2])
}

func volume(extent [3]int) int { return extent[0] * extent[1] * extent[2] }

func (b Box) intersect(c Box) Box {
	for axis := range 3 {
		b.Min[axis] = max(b.Min[axis], c.Min[axis])
		b.Max[axis] = max(b.Min[axis], min(b.Max[axis], c.Max[axis]))
	}
	return b
}

func (b Box) holds(p [3]int) bool {
	for axis, at := range p {
		if at < b.Min[axis] || at >= b.Max[axis] {
			return false
		}
	}
	return true
}

// slab returns the box with another range along one axis.
func (b Box) slab(axis, from, to int) Box {
	b.Min[axis], b.Max[axis] = from, to
	return b
}

func (b Box) plane(axis, at int) Box { return b.slab(axis, at, at+1) }

// scaled returns the box in an image with factor times the height and width.
func (b Box) scaled(factor int) Box {
	for axis := 1; axis < 3 && factor > 1; axis++ {
		b.Min[axis] *= factor
		b.Max[axis] *= factor
	}
	return b
}

// rows yields the first point of each row.
func (b Box) rows() iter.Seq[[3]int] {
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

func (b Box) points() iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for p := range b.rows() {
			for ; p[2] < b.Max[2]; p[2]++ {
				if !yield(p) {
					return
				}
			}
		}
	}
}

// moved returns the point that lies n samples further along an axis.
func moved(p [3]int, axis, n int) [3]int {
	p[axis] += n
	return p
}

// block is an image that knows its place in a larger one. The zero value is empty.
type block struct {
	Origin [3]int
	models.Image
}

func newBlock(b Box, channels int) block {
	return block{b.Min, models.NewImage(compute.Shape{Channels: channels}.WithExtent(b.Extent()))}
}

func (b block) box() Box {
	e := b.Shape.Extent()
	return Box{b.Origin, [3]int{b.Origin[0] + e[0], b.Origin[1] + e[1], b.Origin[2] + e[2]}}
}

func (b block) empty() bool { return b.Data == nil }

func (b block) index(channel int, p [3]int) int {
	s := b.Shape
	return ((channel*s.Depth+p[0]-b.Origin[0])*s.Height+p[1]-b.Origin[1])*s.Width + p[2] - b.Origin[2]
}

func (b block) at(channel int, p [3]int) float64 { return b.Data[b.index(channel, p)] }

// row returns n samples from p on.
func (b block) row(channel int, p [3]int, n int) []float64 { return b.Data[b.index(channel, p):][:n] }

// channels returns some of the block's channels, without a copy.
func (b block) channels(first, count int) block {
	n := b.Shape.Pixels()
	b.Shape.Channels, b.Data = count, b.Data[first*n:][:count*n]
	return b
}

// paste copies the samples of src that lie in both b and the box.
func (b block) paste(src block, within Box) {
	within = within.intersect(b.box()).intersect(src.box())
	width := within.Extent()[2]
	for c := range b.Shape.Channels {
		for p := range within.rows() {
			copy(b.row(c, p, width), src.row(c, p, width))
		}
	}
}

// crop returns a copy of a box.
func (b block) crop(to Box) block {
	if b.empty() {
		return b
	}
	cropped := newBlock(to, b.Shape.Channels)
	cropped.paste(b, to)
	return cropped
}

// shrunk is crop without a copy. It moves the samples within b's memory, so b is spent.
func (b block) shrunk(to Box) block {
	if b.empty() {
		return b
	}
	shape := b.Shape.WithExtent(to.Extent())
	small := block{to.Min, models.Image{Shape: shape, Data: b.Data[:shape.Len()]}}
	small.paste(b, to)
	return small
}

func (b block) fill(within Box, value float64) {
	within = within.intersect(b.box())
	for c := range b.Shape.Channels {
		for p := range within.rows() {
			row := b.row(c, p, within.Extent()[2])
			for i := range row {
				row[i] = value
			}
		}
	}
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
func roundUp(a, b int) int { return ceilDiv(a, b) * b }
