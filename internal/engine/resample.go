package engine

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// tap is the weight of one plane, row or column of a source.
type tap struct {
	at     int
	weight float64
}

// resampled is a separable linear function of an image, over a box. Its rows are computed on demand, so that a smooth
// image takes only the memory of its coarse source.
type resampled struct {
	source Image
	box    volume.Box
	// taps lists those of each place in the box, along each axis.
	taps [3][][]tap
	line []float64
}

// resample asks for the taps of each place in a box. They count from the source's corner, and it is zero outside.
func resample(source Image, box volume.Box, tapsAt func(axis, at int) []tap) *resampled {
	r := &resampled{source: source.Placed([3]int{}), box: box, line: make([]float64, source.Shape.Width)}
	for axis, size := range source.Shape.Extent() {
		outside := func(t tap) bool { return t.at < 0 || t.at >= size }
		for at := box.Min[axis]; at < box.Max[axis]; at++ {
			r.taps[axis] = append(r.taps[axis], slices.DeleteFunc(tapsAt(axis, at), outside))
		}
	}
	return r
}

// addTo adds its samples to a row that lies in its box. A nil image adds nothing.
func (r *resampled) addTo(component int, start [3]int, row []float64) {
	if r == nil {
		return
	}
	line := r.line
	clear(line)
	for _, z := range r.taps[0][start[0]-r.box.Min[0]] {
		for _, y := range r.taps[1][start[1]-r.box.Min[1]] {
			weight := z.weight * y.weight
			for x, v := range r.source.Row(component, [3]int{z.at, y.at, 0}, len(line)) {
				line[x] += weight * v
			}
		}
	}
	for i, taps := range r.taps[2][start[2]-r.box.Min[2]:][:len(row)] {
		sum := 0.0
		for _, x := range taps {
			sum += x.weight * line[x.at]
		}
		row[i] += sum
	}
}

// crop computes a part of its box.
func (r *resampled) crop(to volume.Box) Image {
	im := volume.NewAt(to, r.source.Shape.Components)
	im.Visit(to, r.addTo)
	return im
}

// image computes all of its box.
func (r *resampled) image() Image { return r.crop(r.box) }

// upsampled interpolates, bilinearly, an image whose pixels are blocks of bin by bin. The point 0 of the fine box lies
// at corner, in the grid that was binned.
func upsampled(coarse Image, bin int, fine volume.Box, corner [3]int) *resampled {
	return resample(coarse, fine, func(axis, at int) []tap {
		at += corner[axis]
		if axis == 0 {
			return []tap{{at - coarse.Origin[0], 1}}
		}
		last := coarse.Shape.Extent()[axis] - 1
		place := (float64(at)+0.5)/float64(bin) - 0.5 - float64(coarse.Origin[axis])
		left, fraction := math.Modf(min(max(place, 0), float64(last)))
		return []tap{{int(left), 1 - fraction}, {int(left) + 1, fraction}}
	})
}

// softened filters an image by (1, 2, 1)/4 along each axis. The samples at the ends are repeated.
func softened(x Image) Image {
	return resample(x, x.Shape.Box(), func(axis, at int) []tap {
		return []tap{{max(at-1, 0), 0.25}, {at, 0.5}, {min(at+1, x.Shape.Extent()[axis]-1), 0.25}}
	}).image().Placed(x.Origin)
}

// halvedPSF is a PSF for pixels twice as high and wide. Both the scene and the data are binned, which blurs it by a triangle.
func halvedPSF(psf Image) Image {
	extent := psf.Shape.Extent()
	radius := [3]int{0, (extent[1]/2 + 1) / 2, (extent[2]/2 + 1) / 2}
	return resample(psf, volume.Box{Max: [3]int{extent[0], 1, 1}}.Padded(radius), func(axis, at int) []tap {
		if axis == 0 {
			return []tap{{at, 1}}
		}
		centre := extent[axis]/2 + 2*at
		return []tap{{centre - 1, 0.5}, {centre, 1}, {centre + 1, 0.5}}
	}).image().Placed([3]int{})
}
