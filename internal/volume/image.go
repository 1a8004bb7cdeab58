package volume

import (
	"iter"

	"github.com/gpufista/gpufista/internal/sys/hugepage"
)

// Image is an array on the host. The zero value is empty.
type Image struct {
	Shape Shape
	// Data holds the samples densely: component, depth, height, then width.
	Data []float64
	// Origin is the place of the first sample in a larger image. Points and boxes are given in that
	// image's coordinates.
	Origin [3]int
}

// New returns an image of zeros.
func New(s Shape) Image { return Image{Shape: s, Data: hugepage.Make[float64](s.Len())} }

// NewAt returns an image of zeros that fills a box.
func NewAt(b Box, components int) Image {
	return New(Shape{Components: components}.WithExtent(b.Extent())).Placed(b.Min)
}

// Filled returns an image of one value that fills a box.
func Filled(b Box, components int, value float64) Image {
	m := NewAt(b, components)
	m.Fill(b, value)
	return m
}

// Scalar returns the image of one component that has these samples, without a copy.
func Scalar(extent [3]int, data []float64) Image {
	return Image{Shape: Shape{Components: 1}.WithExtent(extent), Data: data}
}

// Stacked copies images of one component into the components of another, about a common centre that is its point 0.
func Stacked(layers []Image) Image {
	var extent [3]int
	for _, layer := range layers {
		for axis, n := range layer.Shape.Extent() {
			extent[axis] = max(extent[axis], n)
		}
	}
	stack := NewAt(Centred(extent), len(layers))
	for c, layer := range layers {
		stack.Layers(c, 1).Paste(layer.Centred())
	}
	return stack
}

// Placed returns the same samples at another origin.
func (m Image) Placed(origin [3]int) Image {
	m.Origin = origin
	return m
}

// Centred places the image as a PSF is, with index size/2 of each axis at the point 0.
func (m Image) Centred() Image { return m.Placed(Centred(m.Shape.Extent()).Min) }

// Box is what the image covers.
func (m Image) Box() Box { return BoxAt(m.Origin, m.Shape.Extent()) }

// Empty reports that there are no samples.
func (m Image) Empty() bool { return len(m.Data) == 0 }

// Index is the place of a sample in Data.
func (m Image) Index(component int, p [3]int) int {
	s := m.Shape
	return ((component*s.Depth+p[0]-m.Origin[0])*s.Height+p[1]-m.Origin[1])*s.Width + p[2] - m.Origin[2]
}

// Point is the reverse of Index.
func (m Image) Point(i int) [3]int {
	_, z, y := m.Shape.RowAt(i / m.Shape.Width)
	return [3]int{m.Origin[0] + z, m.Origin[1] + y, m.Origin[2] + i%m.Shape.Width}
}

// At returns one sample.
func (m Image) At(component int, p [3]int) float64 { return m.Data[m.Index(component, p)] }

// Row returns n samples from p on, without a copy.
func (m Image) Row(component int, p [3]int, n int) []float64 {
	return m.Data[m.Index(component, p):][:n]
}

// Layers returns some of the image's components, without a copy.
func (m Image) Layers(first, count int) Image {
	n := m.Shape.Pixels()
	m.Shape.Components, m.Data = count, m.Data[first*n:][:count*n]
	return m
}

// Paste copies the samples of src that lie within m.
func (m Image) Paste(src Image) {
	shared := m.Box().Intersect(src.Box())
	width := shared.Extent()[2]
	for c := range m.Shape.Components {
		for p := range shared.Rows() {
			copy(m.Row(c, p, width), src.Row(c, p, width))
		}
	}
}

// Joined pastes src into m, which it first makes to fill a box if it is empty. An empty src changes nothing.
func (m Image) Joined(within Box, src Image) Image {
	if m.Empty() && !src.Empty() {
		m = NewAt(within, src.Shape.Components)
	}
	m.Paste(src)
	return m
}

// Crop returns a copy of a box. An empty image stays empty.
func (m Image) Crop(to Box) Image {
	if m.Empty() {
		return m
	}
	cropped := NewAt(to, m.Shape.Components)
	cropped.Paste(m)
	return cropped
}

// Within is Crop for a caller that only reads: it copies nothing if the box is the whole image.
func (m Image) Within(box Box) Image {
	if box == m.Box() {
		return m
	}
	return m.Crop(box)
}

// Rows yields each row of each component within a box, without a copy.
func (m Image) Rows(within Box) iter.Seq[[]float64] {
	within = within.Intersect(m.Box())
	return func(yield func([]float64) bool) {
		for c := range m.Shape.Components {
			for p := range within.Rows() {
				if !yield(m.Row(c, p, within.Extent()[2])) {
					return
				}
			}
		}
	}
}

// Shrunk is Crop without a copy. It moves the samples within m's memory, so m must not be used again.
func (m Image) Shrunk(to Box) Image {
	if m.Empty() || to == m.Box() {
		return m
	}
	shape := m.Shape.WithExtent(to.Extent())
	small := Image{shape, m.Data[:shape.Len()], to.Min}
	small.Paste(m)
	return small
}

// BoxSum adds up the samples of one component within a radius of each, along every axis. Nothing lies beyond the image.
func (m Image) BoxSum(radius int) Image {
	sum, inner := m.Crop(m.Box()), len(m.Data)
	for _, n := range m.Shape.Extent() {
		inner /= n
		running := make([]float64, n+1)
		for line := 0; n > 1 && line < len(m.Data)/n; line++ {
			data := sum.Data[line/inner*inner*n+line%inner:]
			for i := range n {
				running[i+1] = running[i] + data[i*inner]
			}
			for i := range n {
				data[i*inner] = running[min(i+radius+1, n)] - running[max(i-radius, 0)]
			}
		}
	}
	return sum
}

// Fill sets the samples that lie in a box.
func (m Image) Fill(within Box, value float64) {
	for row := range m.Rows(within) {
		for i := range row {
			row[i] = value
		}
	}
}

// RowVisitor is shown the rows of an image in the order of its samples. It must not keep or change them.
type RowVisitor func(component int, start [3]int, row []float64)

// Visit shows the rows that lie in a box.
func (m Image) Visit(within Box, visit RowVisitor) {
	for c := range m.Shape.Components {
		for p := range within.Rows() {
			visit(c, p, m.Row(c, p, within.Extent()[2]))
		}
	}
}
