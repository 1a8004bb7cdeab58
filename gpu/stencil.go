package gpu

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/blur"
)

// These follow stencil.cl.
const (
	stencilBlock  = 4
	stencilRows   = 4
	stencilCopies = 3
	stencilRun    = 16

	stencilTileWidth = 32
	// stencilChunk keeps the patch under a tile of 32 by 32, with its correlated rows, within 24 KiB.
	stencilChunk = 33
	stencilGroup = 256
)

// stencilArguments is the Stencil of stencil.cl.
type stencilArguments struct {
	axes              [3]blur.Axis
	channels          int
	factored          bool
	inPitch, outPitch int
}

// stencilTiling is the Tiling of stencil.cl.
type stencilTiling struct {
	width, height, chunkWidth, chunkHeight int
}

// stencilDirection is the blur or its adjoint.
type stencilDirection struct {
	arguments stencilArguments
	taps      compute.Buffer
}

type stencilPass struct {
	b                *backend
	forward, adjoint stencilDirection

	// In the CPU shape each share has its scratch, which holds two lines with margins and a list of rows.
	scratch                               compute.Buffer
	shares, scratchSize, lineSize, margin int
}

func (b *backend) newStencilPass(a *compute.Arena, s blur.Stencil) compute.Operator {
	taps := compute.Vector(len(s.PSF) + len(s.RowPSF))
	p := &stencilPass{b: b}
	p.forward.taps, p.adjoint.taps = a.Buffer(b, taps), a.Buffer(b, taps)
	if b.cpuShape {
		x, in := s.Axes[2], b.grid(s.In())
		p.margin = b.wholeVectors(x.Taps+max(x.In.Offset, -x.In.Offset)) + (stencilBlock+1)*b.lanes
		p.lineSize = in.pitch + 2*p.margin
		p.scratchSize = 2*p.lineSize + b.wholeVectors(2*stencilCopies*stencilCopies*s.Axes[0].Taps*s.Axes[1].Taps)
		p.shares = min(ceilDiv(in.samples(), cpuShare), in.rows(), b.sumGroups)
		p.scratch = a.Buffer(b, compute.Vector(p.shares*p.scratchSize))
	}
	if !a.Dry {
		p.forward.load(b, s)
		p.adjoint.load(b, s.Transposed())
	}
	return p
}

func (d *stencilDirection) load(b *backend, s blur.Stencil) {
	d.arguments = stencilArguments{s.Axes, s.Components, s.RowPSF != nil, b.grid(s.In()).pitch, b.grid(s.Out()).pitch}
	taps, rowTaps := s.Taps()
	b.Upload(d.taps, append(taps, rowTaps...))
}

func (p *stencilPass) Apply(dst, src compute.Buffer)   { p.run(p.forward, dst, src) }
func (p *stencilPass) Adjoint(dst, src compute.Buffer) { p.run(p.adjoint, dst, src) }

func (p *stencilPass) run(d stencilDirection, dst, src compute.Buffer) {
	b, out, axes := p.b, gridOf(dst), d.arguments.axes
	if !b.cpuShape && alongDepthAlone(axes) {
		out.depth = ceilDiv(out.depth, stencilRun)
		b.sweep(b.kernel("stencil.cl", "correlate_depth"), out, axes[alongDepth], written(dst), times(src, stencilReads(axes)), d.taps)
		return
	}
	k := b.kernel("stencil.cl", "correlate")
	if b.cpuShape {
		b.launch(k, p.shares, 1, d.arguments, written(dst), src, d.taps, cached(p.scratch), p.scratchSize, p.lineSize, p.margin)
		return
	}
	items := b.groupSizeFor(k, stencilGroup)
	t := stencilTiling{
		width: min(stencilTileWidth, items), chunkHeight: min(stencilChunk, axes[1].Taps), chunkWidth: min(stencilChunk, axes[2].Taps),
	}
	t.height = items / t.width * stencilRows
	patchWidth := t.width + t.chunkWidth - 1
	if d.arguments.factored {
		patchWidth += t.width
	}
	tiles := out.channels * out.depth * ceilDiv(out.height, t.height) * ceilDiv(out.width, t.width)
	k.slowerBy(int64(float64(d.taps.Shape().Width) * gpuBlurRates.Tap / gpuBlurRates.Pass))
	b.launch(k, tiles, t.width*t.height/stencilRows,
		d.arguments, written(dst), times(src, stencilReads(axes)), d.taps, t, localBytes(4*patchWidth*(t.height+t.chunkHeight-1)))
}

func alongDepthAlone(axes [3]blur.Axis) bool {
	return axes[alongDepth].Taps > 1 && axes[alongHeight].IsIdentity() && axes[alongWidth].IsIdentity()
}

// stencilReads is how often the GPU shape reads a sample: with the halo of each tile or run, and again for each tap along
// the depth unless the planes under the taps stay in the cache.
func stencilReads(axes [3]blur.Axis) float64 {
	z, y, x := axes[alongDepth], axes[alongHeight], axes[alongWidth]
	withHalo := func(a blur.Axis, piece int) float64 {
		return 1 + float64((a.Taps-1)*(ceilDiv(a.Out.Samples, piece)-1))/float64(a.In.Samples)
	}
	if alongDepthAlone(axes) {
		return withHalo(z, stencilRun)
	}
	reads := withHalo(y, stencilGroup/stencilTileWidth*stencilRows) * withHalo(x, stencilTileWidth)
	if 4*z.Taps*y.In.Samples*x.In.Samples > cacheBytes {
		reads *= withHalo(z, 1)
	}
	return reads
}
