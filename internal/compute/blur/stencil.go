package blur

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
)

// Stencil is a correlation along depth, height and width at once.
type Stencil struct {
	Components int
	Axes       [3]Axis
	// Taps is dense, with the extent that the axes give. When RowTaps is set, Taps has a width of one
	// and the stencil is the outer product of the two.
	Taps, RowTaps []float64
}

// In returns the shape that the stencil reads.
func (s Stencil) In() compute.Shape {
	return compute.Shape{Components: s.Components, Depth: s.Axes[0].In.Samples, Height: s.Axes[1].In.Samples, Width: s.Axes[2].In.Samples}
}

// Out returns the shape that the stencil writes.
func (s Stencil) Out() compute.Shape {
	return compute.Shape{Components: s.Components, Depth: s.Axes[0].Out.Samples, Height: s.Axes[1].Out.Samples, Width: s.Axes[2].Out.Samples}
}

// Extent returns the number of taps along each axis.
func (s Stencil) Extent() [3]int { return [3]int{s.Axes[0].Taps, s.Axes[1].Taps, s.Axes[2].Taps} }

// Transposed returns the adjoint.
func (s Stencil) Transposed() Stencil {
	for i, axis := range s.Axes {
		s.Axes[i] = axis.Transposed()
	}
	s.Taps, s.RowTaps = slices.Clone(s.Taps), slices.Clone(s.RowTaps)
	slices.Reverse(s.Taps)
	slices.Reverse(s.RowTaps)
	return s
}

// Flattened counts the planes as channels, if the depth takes no part.
func (s Stencil) Flattened() Stencil {
	if s.Axes[0].IsIdentity() {
		s.Components *= s.Axes[0].In.Samples
		s.Axes[0] = identity(1)
	}
	return s
}

// stencilOf restates a forward model's window and convolution with as few taps as possible.
func stencilOf(c compute.ForwardModel) Stencil {
	s := Stencil{Components: c.Domain.Components, Taps: slices.Clone(c.PSF)}
	slices.Reverse(s.Taps)
	for i, taps := range c.PSFExtent {
		in := Side{Samples: c.Domain.Extent()[i], Window: c.Kept()[i], Boundary: c.Boundary}
		if c.Boundary != compute.Valid {
			in.Offset = taps/2 - (taps - 1)
		}
		s.Axes[i] = Axis{In: in, Out: Plain(c.Blurred().Extent()[i]), Taps: taps}
	}
	for i := range s.Axes {
		s.fold(i)
		s.trim(i)
		axis := &s.Axes[i]
		axis.In.Span = axis.Out.Span + axis.Taps - 1
		if axis.In.Offset >= 0 && axis.In.Offset+axis.In.Span <= axis.In.Window {
			axis.In.Boundary = compute.Valid
		}
	}
	return s
}

// fold adds up the taps of one axis that lie a whole period of the boundary apart, if any of them
// reach further than one window.
func (s *Stencil) fold(axis int) {
	in, taps := s.Axes[axis].In, s.Axes[axis].Taps
	period := 2 * in.Window
	if in.Boundary == compute.Periodic {
		period = in.Window
	}
	if in.Boundary == compute.Valid || taps <= period {
		return
	}
	offset := -(period / 2)
	s.move(axis, period, func(tap int) int { return ((tap+in.Offset-offset)%period + period) % period })
	s.Axes[axis].In.Offset = offset
}

// trim drops the slices at both ends of an axis that hold only zeros.
func (s *Stencil) trim(axis int) {
	taps, stride := s.Axes[axis].Taps, s.stride(axis)
	first, last := taps-1, 0
	for i, value := range s.Taps {
		if value != 0 {
			tap := i / stride % taps
			first, last = min(first, tap), max(last, tap)
		}
	}
	first = min(first, last)
	if kept := last - first + 1; kept < taps {
		s.move(axis, kept, func(tap int) int { return tap - first })
		s.Axes[axis].In.Offset += first
	}
}

// move gives an axis a new number of taps, and adds each old tap that is not zero to its new place.
func (s *Stencil) move(axis, taps int, place func(tap int) int) {
	old, stride := s.Axes[axis].Taps, s.stride(axis)
	moved := make([]float64, len(s.Taps)/old*taps)
	for i, value := range s.Taps {
		if value != 0 {
			moved[(i/stride/old*taps+place(i/stride%old))*stride+i%stride] += value
		}
	}
	s.Taps, s.Axes[axis].Taps = moved, taps
}

func (s Stencil) stride(axis int) int {
	stride := 1
	for _, later := range s.Axes[axis+1:] {
		stride *= later.Taps
	}
	return stride
}

// separated returns passes that do the stencil's work, if it has rank one to within the given share
// of its mass: one along depth where that is needed, and one along height and width.
func (s Stencil) separated(tolerance float64) ([]Stencil, bool) {
	factors := s.linesThroughPeak()
	var mass, misfit float64
	for i, value := range s.Taps {
		row, x := i/len(factors[2]), i%len(factors[2])
		mass += math.Abs(value)
		misfit += math.Abs(value - factors[0][row/len(factors[1])]*factors[1][row%len(factors[1])]*factors[2][x])
	}
	if misfit > tolerance*mass {
		return nil, false
	}
	planes := Stencil{Components: s.Components, Axes: s.Axes, Taps: factors[1], RowTaps: factors[2]}
	if s.Axes[0].Taps == 1 {
		return []Stencil{planes}, true
	}
	planes.Axes[0] = identity(s.Axes[0].Out.Samples)
	depth := Stencil{
		Components: s.Components,
		Axes:       [3]Axis{s.Axes[0], identity(s.Axes[1].In.Samples), identity(s.Axes[2].In.Samples)},
		Taps:       factors[0],
		RowTaps:    []float64{1},
	}
	return []Stencil{depth, planes}, true
}

// linesThroughPeak returns the taps along each axis through the largest one, scaled so that their
// outer product has the right value there. Only the last carries that value.
func (s Stencil) linesThroughPeak() (lines [3][]float64) {
	peak := 0
	for i, value := range s.Taps {
		if math.Abs(value) > math.Abs(s.Taps[peak]) {
			peak = i
		}
	}
	for axis, taps := range s.Extent() {
		stride := s.stride(axis)
		start := peak - peak/stride%taps*stride
		lines[axis] = make([]float64, taps)
		for tap := range taps {
			lines[axis][tap] = s.Taps[start+tap*stride]
			if axis < 2 && s.Taps[peak] != 0 {
				lines[axis][tap] /= s.Taps[peak]
			}
		}
	}
	return lines
}
