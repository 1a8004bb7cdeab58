package cpu

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
)

// wavelet filters one axis at a time into scratch, and copies the result back.
type wavelet struct {
	compute.Wavelet
	filters [2][]float64
	scratch compute.Buffer
}

// NewWavelet implements compute.Operators.
func (b *backend) NewWavelet(a *compute.Arena, w compute.Wavelet) compute.Operator {
	if err := w.Check(); err != nil {
		return a.Refuse(b, err)
	}
	low, high := w.Filters()
	return &wavelet{w, [2][]float64{low, high}, a.Buffer(b, w.Shape)}
}

func (w *wavelet) Apply(dst, src compute.Buffer) {
	copy(samples(dst), samples(src))
	for level := range w.Levels {
		w.transformLevel(samples(dst), level, w.splitRow, w.splitAcross)
	}
}

func (w *wavelet) Adjoint(dst, src compute.Buffer) {
	copy(samples(dst), samples(src))
	for level := w.Levels - 1; level >= 0; level-- {
		w.transformLevel(samples(dst), level, w.mergeRow, w.mergeAcross)
	}
}

// rowStack is the n rows that lie along depth or height, through one place.
type rowStack struct {
	data             []float64
	n, stride, width int
}

func (s rowStack) row(i int) []float64 { return s.data[i*s.stride:][:s.width] }

// transformLevel takes the axes in one order both ways, since they commute.
func (w *wavelet) transformLevel(data []float64, level int, along func(dst, src []float64),
	across func(dst []float64, src rowStack, at int),
) {
	corner, scratch := w.Level(level), samples(w.scratch)
	width, strides := corner.Width, [2]int{w.Shape.Height * w.Shape.Width, w.Shape.Width}
	for axis, n := range corner.Extent() {
		if n == 1 {
			continue
		}
		w.eachRow(corner, func(start int, at [2]int) {
			if axis == 2 {
				along(scratch[start:][:width], data[start:][:width])
				return
			}
			stack := rowStack{data[start-at[axis]*strides[axis]:], n, strides[axis], width}
			across(scratch[start:][:width], stack, at[axis])
		})
		w.eachRow(corner, func(start int, _ [2]int) { copy(data[start:][:width], scratch[start:]) })
	}
}

// eachRow gives the index at which each row of a corner starts, and its depth and height.
func (w *wavelet) eachRow(corner compute.Shape, body func(start int, at [2]int)) {
	each(corner.Len()/corner.Width, corner.Width, func(row int) {
		c, z, y := corner.RowAt(row)
		body(((c*w.Shape.Depth+z)*w.Shape.Height+y)*w.Shape.Width, [2]int{z, y})
	})
}

// tapAt returns the sample, of a line of n, that a tap of coefficient k falls on.
func (w *wavelet) tapAt(k, tap, n int) int { return periodicIndex(2*k+tap+w.firstTap(), n) }

func (w *wavelet) firstTap() int { return 1 - len(w.filters[0])/2 }

func periodicIndex(i, n int) int {
	if i >= 0 && i < n {
		return i
	}
	return (i%n + n) % n
}

func (w *wavelet) splitRow(dst, src []float64) {
	half := len(src) / 2
	for k := range half {
		var low, high float64
		for tap, weight := range w.filters[0] {
			value := src[w.tapAt(k, tap, len(src))]
			low += weight * value
			high += w.filters[1][tap] * value
		}
		dst[k], dst[half+k] = low, high
	}
}

func (w *wavelet) mergeRow(dst, src []float64) {
	clear(dst)
	half := len(src) / 2
	for k := range half {
		for tap, weight := range w.filters[0] {
			dst[w.tapAt(k, tap, len(src))] += weight*src[k] + w.filters[1][tap]*src[half+k]
		}
	}
}

func (w *wavelet) splitAcross(dst []float64, src rowStack, at int) {
	clear(dst)
	half := src.n / 2
	for tap, weight := range w.filters[at/half] {
		floats.AddScaled(dst, weight, src.row(w.tapAt(at%half, tap, src.n)))
	}
}

func (w *wavelet) mergeAcross(dst []float64, src rowStack, at int) {
	clear(dst)
	shifted, half := at-w.firstTap(), src.n/2
	for band, filter := range w.filters {
		for tap := shifted % 2; tap < len(filter); tap += 2 {
			floats.AddScaled(dst, filter[tap], src.row(band*half+periodicIndex((shifted-tap)/2, half)))
		}
	}
}
