package gpu

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/blur"
)

// mostParts bounds the work of the step that cuts an axis, which grows with the parts. Longer lines keep their tiles in
// global memory.
const mostParts = 8

// fftCut is the Cut of fft_parts.cl.
type fftCut struct {
	count, length, twiddles int
}

func (c fftCut) tableSize() int { return c.count * c.count * c.length }

// fftParts is the Parts of fft_parts.cl.
type fftParts struct {
	y, x   fftCut
	stride int
}

func (p fftParts) count() int { return p.y.count * p.x.count }

// cutIntoParts returns the fewest parts that fit local memory. An axis that no few would is left whole, and then so is
// the other.
func (b *backend) cutIntoParts(height, width int) fftParts {
	cut := func(length int, strided bool) fftCut {
		for count := 1; count <= mostParts && !b.cpuShape; count++ {
			if _, local := b.tileShift(length/count, strided); local && length%count == 0 {
				return fftCut{count: count, length: length / count}
			}
		}
		return fftCut{}
	}
	parts := fftParts{y: cut(height, true), x: cut(width, false)}
	if parts.count() == 0 {
		return fftParts{y: fftCut{count: 1, length: height}, x: fftCut{count: 1, length: width}}
	}
	parts.stride = ceilDiv(parts.x.length, 1<<widestShift) << widestShift
	return parts
}

// appendTwiddles adds the twiddles of both cuts to a table.
func (p fftParts) appendTwiddles(table []float64) []float64 {
	height, width := p.y.count*p.y.length, p.x.count*p.x.length
	for part := range p.y.count {
		for position := range height {
			table = appendRoot(table, position*(1-4*part), 4*height)
		}
	}
	for part := range p.x.count {
		for position := range width {
			table = appendRoot(table, -position*part, width)
		}
	}
	return table
}

// forwardInParts takes the image into the work buffer, and through the transform along the height.
func (p *fftPass) forwardInParts(src compute.Buffer, columns fftColumns, planes int) {
	p.launch("parts_forward", alongHeight, planes*p.strips(p.parts.x.length)*p.parts.count(),
		columns, p.parts, p.touching(planes), times(src, float64(p.parts.count())))
}

// inverseInParts is its transpose.
func (p *fftPass) inverseInParts(dst compute.Buffer, columns fftColumns, out [3]blur.Padding) {
	b, planes := p.b, p.channels*out[alongDepth].Window
	pass := p.lines(alongHeight, p.channels, out[alongDepth].Window)
	pass.inverse = true
	p.launch("lines", alongHeight, pass.tiles, pass, p.touching(2*planes), nil)
	elements := grid{p.channels, out[alongDepth].Samples, p.parts.y.length, p.parts.x.length, p.parts.x.length}
	b.sweep(b.kernel("fft.cl", "parts_join", define("LOCAL_TILE", true)), elements,
		columns, p.parts, written(dst), p.touching(planes), p.twiddles, localBytesPerItem(8*p.parts.count()))
}
