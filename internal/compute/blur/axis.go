package blur

import "github.com/gpufista/gpufista/internal/compute"

// Padding ties a line of samples to the positions that a correlation works on. Position p in [First, Span)
// stands for sample p+Offset, brought inside the first Window samples by the boundary. Reading through
// a padding and adding up through it are transposes of each other.
//
// Positions reach at most one window beyond either end, so a sample has at most three of them.
type Padding struct {
	// Samples is the length of the line, and Window how many of them take part.
	Samples, Window     int
	Offset, First, Span int
	Boundary            compute.Boundary
}

// Plain returns the padding whose positions are the samples themselves.
func Plain(samples int) Padding { return Padding{Samples: samples, Window: samples, Span: samples} }

// Sample returns the sample that a position stands for, or -1 for a position that holds zero.
func (s Padding) Sample(position int) int {
	i := position + s.Offset
	switch {
	case position < s.First || position >= s.Span:
		return -1
	case i < 0:
		return s.images(i)[1]
	case i >= s.Window && s.Boundary == compute.Periodic:
		return i - s.Window
	case i >= s.Window:
		return s.images(i)[2]
	}
	return i
}

// Positions appends the positions that stand for a sample.
func (s Padding) Positions(positions []int, sample int) []int {
	if sample >= s.Window {
		return positions
	}
	for _, i := range s.images(sample) {
		if p := i - s.Offset; p >= s.First && p < s.Span {
			positions = append(positions, p)
		}
	}
	return positions
}

// images returns i and its two nearest copies under the boundary.
func (s Padding) images(i int) [3]int {
	if s.Boundary == compute.Periodic {
		return [3]int{i, i + s.Window, i - s.Window}
	}
	return [3]int{i, -1 - i, 2*s.Window - 1 - i}
}

// Axis is a correlation along one axis. Output position p is the sum over t of tap t times input
// position p + t - Lag.
type Axis struct {
	In, Out   Padding
	Taps, Lag int
}

// identity returns the axis that leaves a line as it is.
func identity(samples int) Axis { return Axis{In: Plain(samples), Out: Plain(samples), Taps: 1} }

// IsIdentity reports whether the axis neither blurs, shifts nor crops.
func (a Axis) IsIdentity() bool { return a == identity(a.In.Samples) }

// Transposed returns the axis of the adjoint, whose taps run backwards.
func (a Axis) Transposed() Axis {
	return Axis{In: a.Out, Out: a.In, Taps: a.Taps, Lag: a.Taps - 1 - a.Lag}
}

// Circular returns the axis for a circular transform, and the transform's length. A periodic axis of
// a friendly length is its own padding.
func (a Axis) Circular() (Axis, int) {
	if a.In.Boundary == compute.Periodic && FriendlyLength(a.In.Window) == a.In.Window {
		a.In.Span = a.In.Window
		return a, a.In.Window
	}
	return a, FriendlyLength(a.Padded())
}

// Padded is the least length of a circular transform whose wrap-around reaches no output. The last
// taps may wrap, as long as they land on the zeros before First.
func (a Axis) Padded() int { return max(a.In.Span, a.Taps, a.Out.Span+a.Taps-1-a.In.First) }

// FriendlyLength returns the least length of at least n with no prime factor above 5.
func FriendlyLength(n int) int {
	for n = max(n, 1); ; n++ {
		rest := n
		for _, prime := range [...]int{2, 3, 5} {
			for rest%prime == 0 {
				rest /= prime
			}
		}
		if rest == 1 {
			return n
		}
	}
}

// Paddings returns what the axes read through, and what they write through.
func Paddings(axes [3]Axis) (in, out [3]Padding) {
	for i, axis := range axes {
		in[i], out[i] = axis.In, axis.Out
	}
	return in, out
}
