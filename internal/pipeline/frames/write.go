package frames

import (
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/sys/hugepage"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
)

// Writer writes boxes of an image's parts, with the alpha of the image that they were made from.
// It is safe for concurrent use on boxes that do not overlap.
type Writer struct {
	dst  raster.Sink
	info raster.Info
	from *Reader
}

// NewWriter checks that the sink has the shape that is wanted. The alpha is that of from,
// scaled to fit; from may be nil.
func NewWriter(dst raster.Sink, want raster.Info, from *Reader) (*Writer, error) {
	info := dst.Describe()
	if !slices.Equal(info.Shape, want.Shape) || info.Axes != "" && info.Axes != want.Axes {
		return nil, fmt.Errorf("the output has the shape %s, but the result has %s", Describe(info), Describe(want))
	}
	info.Axes = want.Axes
	return &Writer{dst, info, from}, nil
}

// Write puts an image in its place in a part, and counts the samples that the sink's type cannot hold.
func (w *Writer) Write(p Part, image volume.Image) (clipped int, err error) {
	image = w.from.asStored(image)
	box := image.Box()
	region := regionOf(w.info.Axes, w.info.Shape, p, box)
	samples := image.Data
	if !region.laidOutAs(image.Shape) {
		samples = hugepage.Make[float64](region.len())
		region.scatter(samples, image)
	}
	if w.from != nil && w.from.Info.Alpha {
		alpha, err := w.alpha(p, box)
		if err != nil {
			return 0, err
		}
		region.scatter(samples[image.Shape.Components*region.strides[0]:], alpha)
	}
	array, err := raster.FromSamples(raster.Info{Shape: region.size, Axes: w.info.Axes}, samples)
	if err != nil {
		return 0, err
	}
	array, clipped = array.Convert(w.info.Type)
	return clipped, w.dst.WriteRegion(region.origin, array)
}

func (r region) scatter(samples []float64, image volume.Image) {
	r.eachRow(image.Shape, func(inImage, inRegion int) {
		for x, value := range image.Data[inImage:][:image.Shape.Width] {
			samples[inRegion+x*r.strides[3]] = value
		}
	})
}

// alpha returns the opacity of a box of the output: that of the nearest sample of the input.
func (w *Writer) alpha(p Part, b volume.Box) (volume.Image, error) {
	in, out := w.from.Shape.Extent(), Shape(w.info).Extent()
	up, down := max(out[2]/in[2], 1), max(in[2]/out[2], 1)
	nearest := func(i int) int { return (i*down + down/2) / up }
	source := b
	for axis := 1; axis < 3; axis++ {
		source.Min[axis] = nearest(b.Min[axis])
		source.Max[axis] = nearest(b.Max[axis]-1) + 1
	}
	given, err := w.from.Alpha(p, source)
	if err != nil || up == down {
		return given, err
	}
	alpha := volume.NewAt(b, 1)
	for at := range b.Points() {
		alpha.Data[alpha.Index(0, at)] = given.At(0, [3]int{at[0], nearest(at[1]), nearest(at[2])})
	}
	return alpha, nil
}
