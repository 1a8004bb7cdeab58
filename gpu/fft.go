package gpu

import (
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/blur"
)

// A short row has butterflies for only one wavefront of a GPU. Other tiles get a whole group.
const wavefront, fftGroup = 64, 256

// fftPass correlates through the spectrum; fft.cl tells how.
type fftPass struct {
	b *backend
	fftLayout
	work, spectrum, twiddles, scratch compute.Buffer
}

func (b *backend) newFFTPass(a *compute.Arena, s blur.Stencil) compute.Operator {
	s = s.Flattened()
	p := &fftPass{b: b, fftLayout: b.newFFTLayout(s)}
	floats, taps := 2*b.lanes, b.grid(compute.Vector(1).WithExtent(s.Extent()))
	p.work = a.Buffer(b, compute.Vector(floats*p.channels*p.channel))
	// The taps pass through the spectrum's buffer on their way to becoming it.
	p.spectrum = a.Buffer(b, compute.Vector(max(floats*p.spectrumSize(), taps.samples())))
	p.twiddles = a.Buffer(b, compute.Vector(2*p.tableSize()))
	if p.scratchSize > 0 {
		p.scratch = a.Buffer(b, compute.Vector(floats*p.groups*p.scratchSize))
	}
	if !a.Dry {
		b.Upload(p.twiddles, p.table())
		p.transformTaps(s, taps)
	}
	return p
}

func (p *fftPass) transformTaps(s blur.Stencil, g grid) {
	scale := 1 / float64(p.parts.count())
	var paddings [3]blur.Padding
	for i, t := range p.transforms {
		scale /= float64(t.length)
		paddings[i] = blur.Plain(s.Axes[i].Taps)
	}
	for first, chunk := range p.b.chunks(g.samples()) {
		clear(chunk)
		g.eachRun(first, chunk, func(r run) {
			backwards := s.PSF[:len(s.PSF)-r.row*g.width-r.column]
			for i := range r.samples {
				r.samples[i] = float32(scale * backwards[len(backwards)-1-i])
			}
		})
		writeRaw(p.spectrum.(*buffer), first, chunk)
	}
	p.forward(p.spectrum, paddings, 1, g.pitch)
	p.filter(paddings, [3]blur.Padding{}, 1, keepSpectrum)
}

func (p *fftPass) Apply(dst, src compute.Buffer) {
	scene, picture := blur.Paddings(p.axes)
	p.run(dst, src, scene, picture, correlateSpectrum)
}

func (p *fftPass) Adjoint(dst, src compute.Buffer) {
	scene, picture := blur.Paddings(p.axes)
	p.run(dst, src, picture, scene, convolveSpectrum)
}

func (p *fftPass) run(dst, src compute.Buffer, in, out [3]blur.Padding, product spectrumUse) {
	p.forward(src, in, p.channels, gridOf(src).pitch)
	p.filter(in, out, p.channels, product)
	p.inverse(dst, out)
}

// forward transforms every axis but the last.
func (p *fftPass) forward(src compute.Buffer, in [3]blur.Padding, channels, pitch int) {
	planes := channels * in[alongDepth].Window
	columns, rows := p.columns(in, channels, pitch), p.lines(alongWidth, channels, in[alongDepth].Window)
	rows.in, rows.forward = p.padding(in, alongWidth), true
	if p.wholePlanes() {
		p.launch("planes_forward", alongHeight, planes, columns, rows, p.touching(planes), src)
		return
	}
	if p.inParts() {
		p.forwardInParts(src, columns, planes)
	} else {
		p.launch("columns_forward", alongHeight, planes*p.strips(in[alongWidth].Window), columns, p.touching(planes), src)
	}
	if !p.flat {
		p.launch("lines", alongWidth, rows.tiles, rows, p.touching(2*planes), nil)
	}
}

// filter takes the last axis to the spectrum and back.
func (p *fftPass) filter(in, out [3]blur.Padding, channels int, product spectrumUse) {
	axis := alongDepth
	if p.flat {
		axis = alongWidth
	}
	pass := p.lines(axis, channels, 1)
	pass.in, pass.out, pass.product = p.padding(in, axis), p.padding(out, axis), product
	pass.forward, pass.inverse = true, product != keepSpectrum
	spectrum := times(p.spectrum, 1)
	if !p.b.cpuShape {
		spectrum = times(p.spectrum, p.spectrumReads(channels))
	}
	p.launch("lines", axis, pass.tiles, pass, p.touching(channels*(in[alongDepth].Window+out[alongDepth].Window)), spectrum)
}

// inverse is the transpose of forward.
func (p *fftPass) inverse(dst compute.Buffer, out [3]blur.Padding) {
	planes, allPlanes := p.channels*out[alongDepth].Window, p.channels*out[alongDepth].Samples
	columns, rows := p.columns(out, p.channels, gridOf(dst).pitch), p.lines(alongWidth, p.channels, out[alongDepth].Window)
	rows.out, rows.inverse = p.padding(out, alongWidth), true
	if p.wholePlanes() {
		p.launch("planes_inverse", alongHeight, allPlanes, columns, rows, written(dst), p.touching(2*planes))
		return
	}
	if !p.flat {
		p.launch("lines", alongWidth, rows.tiles, rows, p.touching(2*planes), nil)
	}
	if p.inParts() {
		p.inverseInParts(dst, columns, out)
		return
	}
	p.launch("columns_inverse", alongHeight, allPlanes*p.strips(out[alongWidth].Samples), columns, written(dst), p.touching(planes))
}

// wholePlanes reports whether each core takes whole planes, which needs enough of them to go round.
func (p *fftPass) wholePlanes() bool {
	return p.b.cpuShape && !p.flat && p.channels*p.axes[alongDepth].Out.Samples >= 2*p.b.device.ComputeUnits
}

func (p *fftPass) strips(width int) int {
	return ceilDiv(width, p.b.lanes<<p.transforms[alongHeight].shift)
}

// touching is the work buffer, of which a launch moves so many planes.
func (p *fftPass) touching(planes int) access {
	return part(p.work, int64(planes)*int64(8*p.b.lanes*p.plane))
}

// launch runs so many tasks along an axis, and adds the arguments that all the kernels end with.
func (p *fftPass) launch(name string, axis, tasks int, args ...any) {
	t, local := p.transforms[axis], p.localTile[axis]
	size := t.length << t.shift
	if local {
		args = append(args, p.twiddles, localBytes(8*size), 0)
	} else {
		scratch, transforms := cached(p.scratch), 1
		if pass, _ := args[0].(fftLines); pass.forward && pass.inverse {
			transforms = 2
		}
		if !p.b.cpuShape {
			scratch.bytes = 8 * int64(tasks) * int64(size*p.scratchTrips(axis, transforms))
		}
		args, tasks = append(args, p.twiddles, scratch, p.scratchSize), min(tasks, p.groups)
	}
	items := fftGroup
	if axis == alongWidth && size <= 2*maxGPURadix*wavefront {
		items = wavefront
	} else if local && 8*size > 2*preferredTileBytes {
		// A compute unit has room for only one such group.
		items = 2 * fftGroup
	}
	p.b.launch(p.b.kernel("fft.cl", name, define("LOCAL_TILE", local)), tasks, items, args...)
}
