package cpu

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/blur"
)

// inner returns the positions of a padding that stand for samples directly, with no boundary between.
func inner(padding blur.Padding) (lo, hi int) {
	lo = min(max(0, -padding.Offset), padding.Span)
	return lo, max(lo, min(padding.Span, padding.Window-padding.Offset))
}

// gather reads a row through a padding, and zeroes the positions outside its span.
func gather(positions, row []float64, padding blur.Padding) {
	lo, hi := inner(padding)
	if lo < hi {
		copy(positions[lo:hi], row[lo+padding.Offset:])
	}
	for _, edge := range [...][2]int{{padding.First, lo}, {hi, padding.Span}} {
		for p := edge[0]; p < edge[1]; p++ {
			positions[p] = row[padding.Sample(p)]
		}
	}
	clear(positions[:padding.First])
	clear(positions[padding.Span:])
}

// scatter is the transpose of gather.
func scatter(row, positions []float64, padding blur.Padding) {
	clear(row[:padding.Samples])
	lo, hi := inner(padding)
	if lo < hi {
		copy(row[lo+padding.Offset:], positions[lo:hi])
	}
	for _, edge := range [...][2]int{{padding.First, lo}, {hi, padding.Span}} {
		for p := edge[0]; p < edge[1]; p++ {
			row[padding.Sample(p)] += positions[p]
		}
	}
}

// stencilPass correlates directly, one row of the result at a time.
type stencilPass struct {
	forward, adjoint correlation
	spaces           workspaces[*stencilLines]
}

// correlation is a stencil with its taps in order.
type correlation struct {
	blur.Stencil
	taps, rowTaps []float64
}

func correlationOf(s blur.Stencil) correlation {
	taps, rowTaps := s.Taps()
	return correlation{s, taps, rowTaps}
}

// stencilLines holds a sum of rows, the positions that it is read into, and their correlation.
type stencilLines struct{ mixed, in, out []float64 }

func newStencilPass(a *compute.Arena, s blur.Stencil) compute.Operator {
	if a.Dry {
		return compute.Inert{}
	}
	x := s.Axes[2]
	return &stencilPass{correlationOf(s), correlationOf(s.Transposed()), newWorkspaces(func() *stencilLines {
		samples, span := max(x.In.Samples, x.Out.Samples), max(x.In.Span, x.Out.Span)
		return &stencilLines{make([]float64, samples), make([]float64, span+x.Taps-1), make([]float64, span)}
	})}
}

func (p *stencilPass) Apply(dst, src compute.Buffer)   { p.run(&p.forward, samples(dst), samples(src)) }
func (p *stencilPass) Adjoint(dst, src compute.Buffer) { p.run(&p.adjoint, samples(dst), samples(src)) }

func (p *stencilPass) run(s *correlation, dst, src []float64) {
	x, shape := s.Axes[2], s.Out()
	p.spaces.each(shape.Len()/shape.Width, shape.Width, func(lines *stencilLines, row int) {
		mixed, in, out := lines.mixed[:x.In.Samples], lines.in[:max(x.Out.Span+x.Taps-1, x.Lag+x.In.Span)], lines.out[:x.Out.Span]
		clear(in[:x.Lag])
		clear(out)
		correlate := func(line, taps []float64) {
			gather(in[x.Lag:], line, x.In)
			for t, tap := range taps {
				floats.AddScaled(out, tap, in[t:][:len(out)])
			}
		}
		if s.rowTaps == nil {
			eachSourceRow(s, row, func(source, tap int) { correlate(src[source*len(mixed):], s.taps[tap*x.Taps:][:x.Taps]) })
		} else {
			clear(mixed)
			eachSourceRow(s, row, func(source, tap int) { floats.AddScaled(mixed, s.taps[tap], src[source*len(mixed):][:len(mixed)]) })
			correlate(mixed, s.rowTaps)
		}
		scatter(dst[row*shape.Width:], out, x.Out)
	})
}

// eachSourceRow visits the rows that a row of the result draws on, each with its row of taps.
func eachSourceRow(s *correlation, row int, visit func(source, tap int)) {
	z, y := s.Axes[0], s.Axes[1]
	plane := row / y.Out.Samples
	eachSource(z, plane%z.Out.Samples, func(sourceZ, tapZ int) {
		first := (plane/z.Out.Samples*z.In.Samples + sourceZ) * y.In.Samples
		eachSource(y, row%y.Out.Samples, func(sourceY, tapY int) { visit(first+sourceY, tapZ*y.Taps+tapY) })
	})
}

func eachSource(axis blur.Axis, sample int, visit func(source, tap int)) {
	var room [3]int
	for _, position := range axis.Out.Positions(room[:0], sample) {
		for tap := range axis.Taps {
			if source := axis.In.Sample(position + tap - axis.Lag); source >= 0 {
				visit(source, tap)
			}
		}
	}
}
