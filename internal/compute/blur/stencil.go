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
	s := Stencil{Components: c.Domain.Components}
	for i, taps := range c.PSFExtent {
		in := Padding{Samples: c.Domain.Extent()[i], Window: c.Kept()[i], Offset: -c.Zeros[i][0], Boundary: c.Boundary}
		if c.Boundary != compute.Valid {
			in.Offset = taps/2 - (taps - 1)
		}
		s.Axes[i] = Axis{In: in, Out: Plain(c.Blurred().Extent()[i]), Taps: taps}
	}
	s.Taps = slices.Clone(c.PSF)
	slices.Reverse(s.Taps)
	for i := range s.Axes {
		s.fold(i)
	}
	s.trim()
	for i := range s.Axes {
		axis := &s.Axes[i]
		in := &axis.In
		in.Span = axis.Out.Span + axis.Taps - 1
		if in.Boundary == compute.Valid {
			in.Span = max(0, min(in.Span, in.Window-in.Offset))
			in.First = min(max(0, -in.Offset), in.Span)
		} else if in.Offset >= 0 && in.Offset+in.Span <= in.Window {
			in.Boundary = compute.Valid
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

// trim drops the slices at both ends of each axis that hold only zeros, or that meet only zeros.
func (s *Stencil) trim() {
	extent := s.Extent()
	var from, to [3]int
	for i, axis := range s.Axes {
		to[i] = axis.Taps
		if in := axis.In; in.Boundary == compute.Valid {
			from[i], to[i] = max(0, 1-axis.Out.Span-in.Offset), min(axis.Taps, in.Window-in.Offset)
		}
	}
	row := func(z, y int) []float64 { return s.Taps[(z*extent[1]+y)*extent[2]:][:extent[2]] }
	first, last := [3]int{to[0] - 1, to[1] - 1, to[2] - 1}, from
	for z := from[0]; z < to[0]; z++ {
		for y := from[1]; y < to[1]; y++ {
			taps, left, right := row(z, y), from[2], to[2]-1
			for left <= right && taps[left] == 0 {
				left++
			}
			for left < right && taps[right] == 0 {
				right--
			}
			if left <= right {
				first = [3]int{min(first[0], z), min(first[1], y), min(first[2], left)}
				last = [3]int{max(last[0], z), max(last[1], y), max(last[2], right)}
			}
		}
	}
	for i := range s.Axes {
		first[i] = min(first[i], last[i])
		s.Axes[i].Taps = last[i] - first[i] + 1
		s.Axes[i].In.Offset += first[i]
	}
	kept := s.Taps[:0]
	for z := first[0]; z <= last[0]; z++ {
		for y := first[1]; y <= last[1]; y++ {
			kept = append(kept, row(z, y)[first[2]:last[2]+1]...)
		}
	}
	s.Taps = kept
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
	for _, value := range s.Taps {
		mass += math.Abs(value)
	}
	for row := range len(factors[0]) * len(factors[1]) {
		factor := factors[0][row/len(factors[1])] * factors[1][row%len(factors[1])]
		for x, along := range factors[2] {
			misfit += math.Abs(s.Taps[row*len(factors[2])+x] - factor*along)
		}
		if misfit > tolerance*mass {
			return nil, false
		}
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
