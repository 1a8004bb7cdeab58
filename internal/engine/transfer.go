package engine

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Images are scaled, padded and cropped a row at a time on their way to and from a backend, so the host
// holds no copy of them.

// rowSource fills a row of an image, in the backend's units. first is the index of its first sample.
type rowSource func(first int, row []float64)

// rows presents samples in the caller's units.
func (u units) rows(data []float64) rowSource {
	return func(first int, row []float64) { compute.Rescale(row, data[first:], u.centre, 1/u.scale) }
}

// bySample presents a function of a sample's index.
func bySample(value func(i int) float64) rowSource {
	return func(first int, row []float64) {
		for i := range row {
			row[i] = value(first + i)
		}
	}
}

func (w *Workspace) sendRows(dst compute.Buffer, source rowSource) {
	w.UploadRows(dst, func(index int, row []float64) { source(index*len(row), row) })
}

func (w *Workspace) send(dst compute.Buffer, u units, data []float64) {
	w.UploadScaled(dst, data, u.centre, 1/u.scale)
}

// spread enlarges an image of the data's shape, or the view's, to the domain by repeating samples.
func (g geometry) spread(shape compute.Shape, source rowSource) rowSource {
	domain := g.forward.Domain
	if shape == domain {
		return source
	}
	var nearest [3][]int
	for axis, size := range domain.Extent() {
		view := g.view.Extent()[axis]
		for i := range size {
			nearest[axis] = append(nearest[axis], min(max(i-g.origin[axis], 0), view-1)*shape.Extent()[axis]/view)
		}
	}
	line := make([]float64, shape.Width)
	return func(first int, row []float64) {
		c, z, y := domain.RowAt(first / domain.Width)
		source(((c*shape.Depth+nearest[0][z])*shape.Height+nearest[1][y])*shape.Width, line)
		for i, x := range nearest[2] {
			row[i] = line[x]
		}
	}
}

// receive returns a buffer in the caller's units.
func (w *Workspace) receive(src compute.Buffer, u units, lower float64) (Image, error) {
	im, err := w.read(src)
	u.restore(im.Data, lower)
	return im, err
}

// fetch shows the rows of a buffer that lie in a box, in the caller's units and counted from the box's corner.
func (w *Workspace) fetch(box volume.Box, src compute.Buffer, u units, lower float64, visit volume.RowVisitor) error {
	shape := src.Shape()
	return w.DownloadRows(src, func(index int, row []float64) {
		if c, z, y := shape.RowAt(index); box.Holds([3]int{z, y, box.Min[2]}) {
			kept := row[box.Min[2]:box.Max[2]]
			u.restore(kept, lower)
			visit(c, [3]int{z - box.Min[0], y - box.Min[1], 0}, kept)
		}
	})
}
