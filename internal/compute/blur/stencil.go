package blur

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Stencil is a correlation along depth, height and width at once.
type Stencil struct {
	Components int
	Axes       [3]Axis
	// PSF is dense, with the extent that the axes give. When RowPSF is set, PSF has a width of one and the stencil is
	// the outer product of the two. They hold the taps backwards, so that planning need not copy a large one.
	PSF, RowPSF []float64
}

// Taps returns copies of PSF and RowPSF in the order of the correlation.
func (s Stencil) Taps() (taps, rowTaps []float64) {
	taps, rowTaps = slices.Clone(s.PSF), slices.Clone(s.RowPSF)
	slices.Reverse(taps)
	slices.Reverse(rowTaps)
	return taps, rowTaps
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
	s.PSF, s.RowPSF = s.Taps()
	return s
}

// Flattened counts the planes as components, if the depth takes no part.
func (s Stencil) Flattened() Stencil {
	if s.Axes[0].IsIdentity() {
		s.Components *= s.Axes[0].In.Samples
		s.Axes[0] = identity(1)
	}
	return s
}

// stencilOf restates a forward model's window and convolution with as few taps as possible.
func stencilOf(c compute.ForwardModel) Stencil {
	s := Stencil{Components: c.Domain.Components, PSF: c.PSF}
	for i, taps := range c.PSFExtent {
		in := Padding{Samples: c.Domain.Extent()[i], Window: c.Kept()[i], Offset: -c.Zeros[i][0], Boundary: c.Boundary}
		if c.Boundary != compute.Valid {
			in.Offset = taps/2 - (taps - 1)
		}
		s.Axes[i] = Axis{In: in, Out: Plain(c.Blurred().Extent()[i]), Taps: taps}
	}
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
	psf := s.image()
	s.PSF = psf.Resample(psf.Box().Slab(axis, 0, period), func(along, at int, add func(int, float64)) {
		if along != axis {
			add(at, 1)
			return
		}
		// Both hold their taps backwards.
		for from := ((at+taps+in.Offset-offset)%period + period) % period; from < taps; from += period {
			add(from, 1)
		}
	}).Image().Data
	s.Axes[axis].Taps, s.Axes[axis].In.Offset = period, offset
}

func (s Stencil) image() volume.Image { return volume.Scalar(s.Extent(), s.PSF) }

// trim drops the slices at both ends of each axis that hold only zeros, or that only ever overlap zeros.
func (s *Stencil) trim() {
	psf := s.image()
	overlapping := psf.Box()
	for i, axis := range s.Axes {
		if in := axis.In; in.Boundary == compute.Valid {
			overlapping.Min[i], overlapping.Max[i] = max(0, axis.Taps-in.Window+in.Offset), min(axis.Taps, axis.Taps-1+axis.Out.Span+in.Offset)
		}
	}
	kept := volume.Box{Min: overlapping.Max, Max: overlapping.Min}
	psf.Visit(overlapping, func(_ int, p [3]int, row []float64) {
		left, right := 0, len(row)
		for left < right && row[left] == 0 {
			left++
		}
		for left < right && row[right-1] == 0 {
			right--
		}
		if left < right {
			kept.Min = [3]int{min(kept.Min[0], p[0]), min(kept.Min[1], p[1]), min(kept.Min[2], p[2]+left)}
			kept.Max = [3]int{max(kept.Max[0], p[0]+1), max(kept.Max[1], p[1]+1), max(kept.Max[2], p[2]+right)}
		}
	})
	for i := range s.Axes {
		if kept.Max[i] <= kept.Min[i] {
			kept.Min[i], kept.Max[i] = overlapping.Max[i]-1, overlapping.Max[i]
		}
		s.Axes[i].In.Offset += s.Axes[i].Taps - kept.Max[i]
		s.Axes[i].Taps = kept.Max[i] - kept.Min[i]
	}
	if kept != psf.Box() {
		s.PSF = psf.Crop(kept).Data
	}
}

// separated returns passes that do the stencil's work, if it has rank one to within the given share
// of its mass: one along depth where that is needed, and one along height and width.
func (s Stencil) separated(tolerance float64) ([]Stencil, bool) {
	factors := s.linesThroughPeak()
	mass, misfit := blas64.Asum(blas64.Vector{N: len(s.PSF), Data: s.PSF, Inc: 1}), 0.0
	for row := range len(factors[0]) * len(factors[1]) {
		factor := factors[0][row/len(factors[1])] * factors[1][row%len(factors[1])]
		for x, along := range factors[2] {
			misfit += math.Abs(s.PSF[row*len(factors[2])+x] - factor*along)
		}
		if misfit > tolerance*mass {
			return nil, false
		}
	}
	planes := Stencil{Components: s.Components, Axes: s.Axes, PSF: factors[1], RowPSF: factors[2]}
	if s.Axes[0].Taps == 1 {
		return []Stencil{planes}, true
	}
	planes.Axes[0] = identity(s.Axes[0].Out.Samples)
	depth := Stencil{
		Components: s.Components,
		Axes:       [3]Axis{s.Axes[0], identity(s.Axes[1].In.Samples), identity(s.Axes[2].In.Samples)},
		PSF:        factors[0],
		RowPSF:     []float64{1},
	}
	return []Stencil{depth, planes}, true
}

// linesThroughPeak returns the taps along each axis through the largest one, scaled so that their
// outer product has the right value there. Only the last carries that value.
func (s Stencil) linesThroughPeak() (lines [3][]float64) {
	psf, i := s.image(), blas64.Iamax(blas64.Vector{N: len(s.PSF), Data: s.PSF, Inc: 1})
	peak := volume.Reaching(psf.Point(i), [3]int{})
	for axis, taps := range s.Extent() {
		lines[axis] = psf.Crop(peak.Slab(axis, 0, taps)).Data
		for tap := 0; tap < taps && axis < 2 && s.PSF[i] != 0; tap++ {
			lines[axis][tap] /= s.PSF[i]
		}
	}
	return lines
}
