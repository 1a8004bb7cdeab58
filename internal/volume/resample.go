package volume

import "gonum.org/v1/gonum/floats"

// Taps defines a linear map along each axis. It calls add with each place of the source that a place of the
// result draws on. The source is zero outside its box.
type Taps func(axis, at int, add func(from int, weight float64))

type tap struct {
	from   int
	weight float64
}

// Resampled is a separable linear function of an image, over a box. Its rows are computed on demand, so that a smooth
// image takes only the memory of its coarse source.
type Resampled struct {
	source Image
	box    Box
	// taps lists those of each place in the box, along each axis. They count from the source's corner.
	taps [3][][]tap
	line []float64
}

// Resample maps the image to a box.
func (m Image) Resample(to Box, taps Taps) *Resampled {
	r := &Resampled{source: m.Placed([3]int{}), box: to, line: make([]float64, m.Shape.Width)}
	for axis, size := range m.Shape.Extent() {
		r.taps[axis] = make([][]tap, to.Extent()[axis])
		for i := range r.taps[axis] {
			taps(axis, to.Min[axis]+i, func(from int, weight float64) {
				if from -= m.Origin[axis]; from >= 0 && from < size {
					r.taps[axis][i] = append(r.taps[axis][i], tap{from, weight})
				}
			})
		}
	}
	return r
}

// AddTo adds its samples to a row that lies in its box. A nil image adds nothing.
func (r *Resampled) AddTo(component int, start [3]int, row []float64) {
	if r == nil {
		return
	}
	line := r.line
	clear(line)
	for _, z := range r.taps[0][start[0]-r.box.Min[0]] {
		for _, y := range r.taps[1][start[1]-r.box.Min[1]] {
			floats.AddScaled(line, z.weight*y.weight, r.source.Row(component, [3]int{z.from, y.from, 0}, len(line)))
		}
	}
	for i, taps := range r.taps[2][start[2]-r.box.Min[2]:][:len(row)] {
		sum := 0.0
		for _, x := range taps {
			sum += x.weight * line[x.from]
		}
		row[i] += sum
	}
}

// Crop computes a part of its box.
func (r *Resampled) Crop(to Box) Image {
	m := NewAt(to, r.source.Shape.Components)
	m.Visit(to, r.AddTo)
	return m
}

// Image computes all of its box.
func (r *Resampled) Image() Image { return r.Crop(r.box) }

// Smoothed convolves every axis with an odd, symmetric kernel whose taps lie so many samples apart. The samples at the
// ends are repeated.
func (m Image) Smoothed(kernel []float64, apart int) Image {
	box := m.Box()
	return m.Resample(box, func(axis, at int, add func(int, float64)) {
		if box.Extent()[axis] == 1 {
			add(at, 1)
			return
		}
		for i, weight := range kernel {
			add(box.Clamp(axis, at+(i-len(kernel)/2)*apart), weight)
		}
	}).Image()
}

// Unwrapped centres an image that is laid out for an FFT, with the point 0 as its first sample.
func (m Image) Unwrapped() Image {
	extent := m.Shape.Extent()
	return m.Resample(Centred(extent), func(axis, at int, add func(int, float64)) {
		add(m.Origin[axis]+(at+extent[axis])%extent[axis], 1)
	}).Image()
}

// Laplacian is each sample less the mean of the four that lie lag away in its plane, wherever there are four.
func (m Image) Laplacian(lag int) Image {
	out := m.Crop(m.Box().Padded([3]int{0, -lag, -lag}).Intersect(m.Box()))
	down := lag * m.Shape.Width
	out.Visit(out.Box(), func(c int, p [3]int, row []float64) {
		for x, i := 0, m.Index(c, p); x < len(row); x, i = x+1, i+1 {
			row[x] -= (m.Data[i-lag] + m.Data[i+lag] + m.Data[i-down] + m.Data[i+down]) / 4
		}
	})
	return out
}
