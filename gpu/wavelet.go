package gpu

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
)

// lineMargin is the LINE_MARGIN of wavelet_cpu.cl, in vectors.
const lineMargin = 8

// waveletFilters is the Filters of wavelet.cl.
type waveletFilters struct {
	low, high [compute.MaxWaveletTaps]float64
}

// waveletLevel is the Level of wavelet.cl.
type waveletLevel struct {
	fine, coarse, all grid
	corner            [3]int
	gain              float64
}

type wavelet struct {
	compute.Wavelet
	b       *backend
	taps    int
	filters waveletFilters
	// corners holds the low-pass image that each level but the last hands to the next.
	corners []compute.Buffer
	// split is a level of a volume that is filtered along the depth only. Images have none.
	split compute.Buffer
	// lines is the working space of the CPU shape.
	lines compute.Buffer
}

// NewWavelet implements compute.Operators.
func (b *backend) NewWavelet(a *compute.Arena, w compute.Wavelet) compute.Operator {
	if err := w.Check(); err != nil {
		return a.Refuse(b, err)
	}
	low, high := w.Filters()
	plan, g := &wavelet{Wavelet: w, b: b, taps: len(low)}, b.grid(w.Shape)
	copy(plan.filters.low[:], low)
	copy(plan.filters.high[:], high)
	for level := 1; level < w.Levels; level++ {
		plan.corners = append(plan.corners, a.Buffer(b, w.Level(level)))
	}
	if w.Shape.Depth > 1 {
		plan.split = a.Buffer(b, compute.Vector(g.samples()))
	}
	if b.cpuShape {
		plan.lines = a.Buffer(b, compute.Vector(2*b.waveletShares(g)*(g.pitch+2*lineMargin*b.lanes)))
	}
	return plan
}

// waveletShares is how many work-items of the CPU shape take a level.
func (b *backend) waveletShares(g grid) int {
	return min(b.sumGroups, ceilDiv(g.rows(), 2), ceilDiv(g.samples(), cpuShare))
}

func (w *wavelet) Apply(dst, src compute.Buffer) {
	if w.Levels == 0 {
		w.b.copyBuffer(dst, src)
	}
	for level := range w.Levels {
		l, fine, coarse, all := w.level(level, src, dst)
		if w.split != nil {
			split := part(w.split, fine.bytes)
			w.alongDepth("split_depth", l, split, fine)
			fine = split
		}
		w.overPlanes("split_planes", l, all, coarse, fine)
	}
}

func (w *wavelet) Adjoint(dst, src compute.Buffer) {
	if w.Levels == 0 {
		w.b.copyBuffer(dst, src)
	}
	for level := w.Levels - 1; level >= 0; level-- {
		l, fine, coarse, all := w.level(level, dst, src)
		l.gain = 1 / l.gain
		merged := fine
		if w.split != nil {
			merged = part(w.split, fine.bytes)
		}
		w.overPlanes("merge_planes", l, merged, all, coarse)
		if w.split != nil {
			w.alongDepth("merge_depth", l, fine, merged)
		}
	}
}

func (w *wavelet) kernel(name string) *kernel {
	return w.b.kernel("wavelet.cl", name, define("TAPS", w.taps))
}

func (w *wavelet) alongDepth(name string, l waveletLevel, dst, src access) {
	half := l.fine
	half.depth /= 2
	w.b.sweep(w.kernel(name), half, w.filters, dst, src)
}

// level describes one level, and returns its image, its low-pass corner and its other coefficients.
func (w *wavelet) level(level int, image, coefficients compute.Buffer) (l waveletLevel, fine, coarse, all access) {
	fine, coarse, all = written(image), written(coefficients), written(coefficients)
	if level > 0 {
		fine = written(w.corners[level-1])
	}
	if level < len(w.corners) {
		coarse = written(w.corners[level])
	}
	corner := w.Level(level + 1)
	coarse.bytes = w.b.Bytes(corner)
	all.bytes = fine.bytes - coarse.bytes

	l = waveletLevel{fine.buf.grid, coarse.buf.grid, all.buf.grid, corner.Extent(), 1}
	for _, n := range []int{l.fine.height, l.fine.width} {
		if n == 1 {
			l.gain /= math.Sqrt2
		}
	}
	return l, fine, coarse, all
}

func (w *wavelet) overPlanes(name string, l waveletLevel, first, second, third access) {
	if w.b.cpuShape {
		w.b.launch(w.kernel(name), w.b.waveletShares(l.fine), 1, l, w.filters, first, second, third, cached(w.lines))
		return
	}
	// A band reads taps - 2 rows more than its own, so longer filters take taller bands.
	height, width := w.taps-1, l.corner[2]
	bands := grid{l.fine.channels, l.fine.depth, ceilDiv(l.corner[1], height), width, width}
	w.b.sweep(w.kernel(name), bands, l, w.filters, first, second, third, height)
}
