package tile

import (
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// geometry is what a model demands of its windows. All of it is in samples of the data, which are
// coarser than the result's when it is upscaled.
type geometry struct {
	extent [3]int
	factor int
	// align divides every cut, so that a window's wavelets are those of the image.
	align [3]int
	// wraps marks the axes whose two ends meet, through a periodic blur or a wavelet.
	wraps [3]bool
	// blur is the PSF's radius.
	blur     [3]int
	boundary engine.Boundary
}

// geometryOf meets the demands of all the models at once.
func geometryOf(shape volume.Shape, specs ...engine.Spec) geometry {
	g := geometry{extent: shape.Extent(), factor: max(1, specs[0].Factor), boundary: specs[0].Boundary, align: [3]int{1, 1, 1}}
	for _, spec := range specs {
		blur, prior := spec.BlurRadius(0.999), spec.Stated().Traits()
		for axis, n := range g.extent {
			if n > 1 {
				g.blur[axis], g.align[axis] = max(g.blur[axis], blur[axis]), max(g.align[axis], prior.Block)
				g.wraps[axis] = g.wraps[axis] || prior.Wraps || g.boundary == engine.Periodic && blur[axis] > 0
			}
		}
	}
	return g
}

// span is a range along one axis.
type span struct{ from, to int }

// window is the part of the image that a tile solves. Where it wraps around an axis it is the image's two
// ends, joined with the middle left out. The periodic blur and TV then see the image's edges as they do
// in the whole, and the artificial join lies a halo away from the core, like any other cut.
type window [3][]span

func (g geometry) window(core volume.Box, halo [3]int) window {
	var w window
	for axis, n := range g.extent {
		from, to := core.Min[axis]-halo[axis], core.Max[axis]+halo[axis]
		head, tail := to, from
		switch align := g.align[axis]; {
		case !g.wraps[axis] || from >= 0 && to <= n:
			w[axis] = []span{{max(from, 0), min(to, n)}}
			continue
		case from < 0:
			tail = (n + from) / align * align
		default:
			head = roundUp(to-n, align)
		}
		w[axis] = []span{{0, n}}
		if head < tail {
			w[axis] = []span{{0, head}, {tail, n}}
		}
	}
	return w
}

func (w window) extent() [3]int {
	var e [3]int
	for axis, spans := range w {
		for _, s := range spans {
			e[axis] += s.to - s.from
		}
	}
	return e
}

// local returns the place in the window of a point of the image.
func (w window) local(p [3]int) [3]int {
	for axis, spans := range w {
		if last := spans[len(spans)-1]; len(spans) > 1 && p[axis] >= last.from {
			p[axis] += spans[0].to - last.from
		} else {
			p[axis] -= spans[0].from
		}
	}
	return p
}

// origin places the window so that a box of the image, and what surrounds it, keeps its coordinates.
func (w window) origin(b volume.Box) [3]int {
	local := w.local(b.Min)
	return [3]int{b.Min[0] - local[0], b.Min[1] - local[1], b.Min[2] - local[2]}
}

// boxes lists the boxes of the image that make up the window.
func (w window) boxes() []volume.Box {
	var boxes []volume.Box
	for _, z := range w[0] {
		for _, y := range w[1] {
			for _, x := range w[2] {
				boxes = append(boxes, volume.Box{Min: [3]int{z.from, y.from, x.from}, Max: [3]int{z.to, y.to, x.to}})
			}
		}
	}
	return boxes
}

// crossingCuts lists, in the window's own coordinates, the data within a PSF's radius of a cut, to which
// the image's boundary condition would wrongly apply. Masking them gives each cut an unknown boundary.
func (g geometry) crossingCuts(w window) []volume.Box {
	var slabs []volume.Box
	all := volume.Box{Max: w.extent()}
	for axis, spans := range w {
		reach, length := g.blur[axis], all.Max[axis]
		if reach == 0 {
			continue
		}
		if len(spans) > 1 {
			slabs = append(slabs, all.Slab(axis, spans[0].to-reach, spans[0].to+reach))
		}
		cutBefore, cutAfter := spans[0].from > 0, spans[len(spans)-1].to < g.extent[axis]
		if g.boundary == engine.Periodic && (cutBefore || cutAfter) {
			cutBefore, cutAfter = true, true
		}
		if cutBefore && g.boundary != engine.Extend {
			slabs = append(slabs, all.Slab(axis, 0, reach))
		}
		if cutAfter && g.boundary != engine.Extend {
			slabs = append(slabs, all.Slab(axis, length-reach, length))
		}
	}
	return slabs
}

// withNextPlanes is a core in the result, and the first plane of each tile that follows it.
func (g geometry) withNextPlanes(core volume.Box) volume.Box {
	box := core.Scaled(g.factor)
	for axis, n := range g.extent {
		if core.Max[axis] < n {
			box.Max[axis]++
		}
	}
	return box
}

// largestWindow bounds the windows of a grid of cores.
func (g geometry) largestWindow(core, halo [3]int) [3]int {
	var e [3]int
	for axis, n := range g.extent {
		switch e[axis] = core[axis] + 2*halo[axis]; {
		case g.wraps[axis]:
			e[axis] += g.align[axis] - 1
		case 2*core[axis] >= n:
			e[axis] -= halo[axis]
		}
		e[axis] = min(e[axis], n)
	}
	return e
}

// smallestCore is a side that keeps the number of tiles within reason, however small the budget.
func (g geometry) smallestCore() int {
	if g.extent[0] > 1 {
		return 8
	}
	return 16
}

// half is the larger part of a core's side that is cut in two.
func (g geometry) half(axis, side int) int {
	return min(side, roundUp(ceilDiv(side, 2), g.align[axis]))
}

// halve cuts a core in two where that adds the least work. It fails for the smallest.
func (g geometry) halve(core volume.Box, halo [3]int) (first, second volume.Box, ok bool) {
	best := 0.0
	for axis, side := range core.Extent() {
		cut := core.Min[axis] + g.half(axis, side)
		if gain := float64(side) / float64(max(1, halo[axis])); side >= g.smallestCore() && cut < core.Max[axis] && gain > best {
			best, first, second = gain, core.Slab(axis, core.Min[axis], cut), core.Slab(axis, cut, core.Max[axis])
		}
	}
	return first, second, best > 0
}
