// Package frames divides an image into the parts that are restored alone, and moves boxes of them
// between a file's order of axes and a model's.
//
// A part is one time point of one channel. It spans Z, Y, X and the colour samples, less alpha.
package frames

import (
	"fmt"
	"strings"

	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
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
	var names []string
	if info.Length('T') > 1 {
		names = append(names, fmt.Sprintf("time %d", p.Time))
	}
	if info.Length('C') > 1 {
		names = append(names, fmt.Sprintf("channel %d", p.Channel))
	}
	return strings.Join(names, ", ")
}

// Shape is the shape of each part. Its components are the colour samples.
func Shape(info raster.Info) volume.Shape {
	colours := info.Length('S')
	if info.Alpha {
		colours--
	}
	return volume.Shape{Components: colours, Depth: info.Length('Z'), Height: info.Length('Y'), Width: info.Length('X')}
}

// Describe gives a shape as users write it, such as "21x150x150 (ZYX)".
func Describe(info raster.Info) string {
	return fmt.Sprintf("%s (%s)", words.Shape(info.Shape), info.Axes)
}

// DescribeExtent gives an extent within an image, such as "4x12x12". It leaves out the depth if the image is flat.
func DescribeExtent(info raster.Info, e [3]int) string {
	if info.Length('Z') > 1 {
		return fmt.Sprintf("%dx%dx%d", e[0], e[1], e[2])
	}
	return volume.Shape{}.WithExtent(e).String()
}

// StripSamples is how much of an image to hold at a time, where all of it must be read.
const StripSamples = 1 << 22

// Strips cuts a shape across Y into boxes of about this many samples, or of one step if that is
// more. Each starts at a multiple of step.
func Strips(s volume.Shape, samples, step int) []volume.Box {
	rows := max(min(samples/(s.Len()/s.Height), s.Height+step)/step, 1) * step
	var strips []volume.Box
	for y := 0; y < s.Height; y += rows {
		strips = append(strips, s.Box().Slab(1, y, min(y+rows, s.Height)))
	}
	return strips
}

// modelAxes is the order of a volume.Image.
const modelAxes = "SZYX"

// region is a box in a file's own order of axes.
type region struct {
	origin, size []int
	// strides are the steps through its samples along modelAxes; 0 repeats.
	strides [4]int
}

// regionOf finds a box in an image, with every sample along S. An axis of length 1 stands for any place.
func regionOf(axes string, shape []int, p Part, b volume.Box) region {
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
			r.origin[i], r.size[i], r.strides[axis] = b.Min[axis-1], b.Extent()[axis-1], stride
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
func (r region) laidOutAs(s volume.Shape) bool {
	lengths, stride := [4]int{s.Components, s.Depth, s.Height, s.Width}, 1
	for axis := 3; axis >= 0; axis-- {
		if lengths[axis] > 1 && r.strides[axis] != stride {
			return false
		}
		stride *= lengths[axis]
	}
	return stride == r.len()
}

// eachRow calls visit with where each row of a model's image starts in it, and in the region.
func (r region) eachRow(s volume.Shape, visit func(inImage, inRegion int)) {
	for z := range s.Depth {
		for y := range s.Height {
			for c := range s.Components {
				visit(((c*s.Depth+z)*s.Height+y)*s.Width, c*r.strides[0]+z*r.strides[1]+y*r.strides[2])
			}
		}
	}
}
