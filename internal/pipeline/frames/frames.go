// Package frames divides an image into the parts that are restored alone, and moves boxes of them
// between a file's order of axes and a model's.
//
// A part is one time point of one channel. It spans Z, Y, X and the colour samples, less alpha.
package frames

import (
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/models"
	"github.com/gpufista/gpufista/raster"
)

// Part is a place along T and C.
type Part struct{ Time, Channel int }

// Parts lists an image's parts, all channels of one time point before the next.
func Parts(info raster.Info) []Part {
	var parts []Part
	for t := range info.Length('T') {
		for c := range info.Length('C') {
			parts = append(parts, Part{t, c})
		}
	}
	return parts
}

// Name is how messages call the part, counting from 0. It is empty for an image of one part.
func (p Part) Name(info raster.Info) string {
	var words []string
	if info.Length('T') > 1 {
		words = append(words, fmt.Sprintf("time %d", p.Time))
	}
	if info.Length('C') > 1 {
		words = append(words, fmt.Sprintf("channel %d", p.Channel))
	}
	return strings.Join(words, ", ")
}

// Shape is the shape of each part. Its channels are the colour samples.
func Shape(info raster.Info) compute.Shape {
	colours := info.Length('S')
	if info.Alpha {
		colours--
	}
	return compute.Shape{Channels: colours, Depth: info.Length('Z'), Height: info.Length('Y'), Width: info.Length('X')}
}

// Describe gives a shape as users write it, such as "21x150x150 (ZYX)".
func Describe(info raster.Info) string {
	lengths := strings.ReplaceAll(strings.Trim(fmt.Sprint(info.Shape), "[]"), " ", "x")
	return fmt.Sprintf("%s (%s)", lengths, info.Axes)
}

// Box is a region of a part, along Z, Y and X.
type Box struct{ Origin, Size [3]int }

// Whole is the box that holds all of a shape.
func Whole(s compute.Shape) Box { return Box{Size: s.Extent()} }

// Around returns the box of at most this size, within extent, whose middle is nearest to centre.
func Around(centre, size, extent [3]int) Box {
	var b Box
	for axis := range 3 {
		b.Size[axis] = min(size[axis], extent[axis])
		b.Origin[axis] = min(max(centre[axis]-b.Size[axis]/2, 0), extent[axis]-b.Size[axis])
	}
	return b
}

// Grown returns the box with a margin on each side, as far as extent allows.
func (b Box) Grown(margin, extent [3]int) Box {
	for axis := range 3 {
		end := min(b.Origin[axis]+b.Size[axis]+margin[axis], extent[axis])
		b.Origin[axis] = max(b.Origin[axis]-margin[axis], 0)
		b.Size[axis] = end - b.Origin[axis]
	}
	return b
}

// Within returns the box as seen from the origin of another.
func (b Box) Within(outer Box) Box {
	for axis := range 3 {
		b.Origin[axis] -= outer.Origin[axis]
	}
	return b
}

// Scaled is the same field of view with factor times the samples along Y and X.
func (b Box) Scaled(factor int) Box {
	for axis := 1; axis < 3; axis++ {
		b.Origin[axis] *= factor
		b.Size[axis] *= factor
	}
	return b
}

// Strips cuts a shape across Y into boxes of about this many samples, or of one step if that is
// more. Each starts at a multiple of step.
func Strips(s compute.Shape, samples, step int) []Box {
	rows := max(min(samples/(s.Len()/s.Height), s.Height+step)/step, 1) * step
	var strips []Box
	for y := 0; y < s.Height; y += rows {
		strips = append(strips, Box{[3]int{0, y, 0}, [3]int{s.Depth, min(rows, s.Height-y), s.Width}})
	}
	return strips
}

// Cut returns a box of an image: the image itself if the box is all of it, else a copy.
func Cut(image models.Image, b Box) models.Image {
	s := image.Shape
	if b == Whole(s) {
		return image
	}
	cut := models.NewImage(s.WithExtent(b.Size))
	pairRows(image, b.Origin, cut, func(inImage, inCut []float64) { copy(inCut, inImage) })
	return cut
}

// Paste copies a piece into an image, from origin on. What falls outside the image is left out.
func Paste(image models.Image, origin [3]int, piece models.Image) {
	var inside Box
	for axis, size := range piece.Shape.Extent() {
		inside.Origin[axis] = max(-origin[axis], 0)
		inside.Size[axis] = min(size, image.Shape.Extent()[axis]-origin[axis]) - inside.Origin[axis]
		if inside.Size[axis] <= 0 {
			return
		}
		origin[axis] += inside.Origin[axis]
	}
	pairRows(image, origin, Cut(piece, inside), func(inImage, inPiece []float64) { copy(inImage, inPiece) })
}

// pairRows visits each row of a piece with the samples of the image that it covers.
func pairRows(image models.Image, origin [3]int, piece models.Image, visit func(inImage, inPiece []float64)) {
	s, width := image.Shape, piece.Shape.Width
	covered := image.Data[(origin[0]*s.Height+origin[1])*s.Width+origin[2]:]
	region{strides: [4]int{s.Pixels(), s.Height * s.Width, s.Width, 1}}.eachRow(piece.Shape, func(inPiece, inImage int) {
		visit(covered[inImage:][:width], piece.Data[inPiece:][:width])
	})
}

// modelAxes is the order of a models.Image.
const modelAxes = "SZYX"

// region is a box in a file's own order of axes.
type region struct {
	origin, size []int
	// strides are the steps through its samples along modelAxes; 0 repeats.
	strides [4]int
}

// regionOf finds a box in an image, with every sample along S. An axis of length 1 stands for any place.
func regionOf(axes string, shape []int, p Part, b Box) region {
	r := region{origin: make([]int, len(shape)), size: make([]int, len(shape))}
	stride := 1
	for i := len(shape) - 1; i >= 0; i-- {
		r.size[i] = 1
		if shape[i] == 1 {
			continue
		}
		switch axis := strings.IndexByte(modelAxes, axes[i]); {
		case axes[i] == 'T':
			r.origin[i] = p.Time
		case axes[i] == 'C':
			r.origin[i] = p.Channel
		case axis == 0:
			r.size[i], r.strides[0] = shape[i], stride
		default:
			r.origin[i], r.size[i], r.strides[axis] = b.Origin[axis-1], b.Size[axis-1], stride
		}
		stride *= r.size[i]
	}
	return r
}

func (r region) len() int {
	n := 1
	for _, size := range r.size {
		n *= size
	}
	return n
}

// laidOutAs reports whether the region's samples are just those of a model's image, in order.
func (r region) laidOutAs(s compute.Shape) bool {
	lengths, stride := [4]int{s.Channels, s.Depth, s.Height, s.Width}, 1
	for axis := 3; axis >= 0; axis-- {
		if lengths[axis] > 1 && r.strides[axis] != stride {
			return false
		}
		stride *= lengths[axis]
	}
	return stride == r.len()
}

// eachRow calls visit with where each row of a model's image starts in it, and in the region.
func (r region) eachRow(s compute.Shape, visit func(inImage, inRegion int)) {
	for z := range s.Depth {
		for y := range s.Height {
			for c := range s.Channels {
				visit(((c*s.Depth+z)*s.Height+y)*s.Width, c*r.strides[0]+z*r.strides[1]+y*r.strides[2])
			}
		}
	}
}
