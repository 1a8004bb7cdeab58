package cpu

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
)

// differences is the operator D of TV on one image shape. Its methods work on a row of pixels at a
// time; rows are numbered through depth and height.
type differences struct {
	compute.TV
	shape compute.Shape
	// components counts the differences at a pixel, and group those that share one norm.
	components, group int
}

func newDifferences(tv compute.TV, shape compute.Shape) *differences {
	l := &differences{TV: tv, shape: shape, components: shape.Field().Components}
	l.group = l.components
	if tv.Anisotropic {
		l.group = 1
	}
	return l
}

// sweep runs body on ranges of rows, on all cores. A range is long enough to pay for its working space.
func (l *differences) sweep(body func(lo, hi int) sums) sums {
	const fewestRows = 32
	return total(l.shape.Depth*l.shape.Height, min(l.shape.Width, chunkWork/fewestRows), body)
}

// row returns one row of one channel of an image, or of one component of a field.
func (l *differences) row(data []float64, channel, row int) []float64 {
	return data[channel*l.shape.Pixels()+row*l.shape.Width:][:l.shape.Width]
}

// newRows returns working space for n rows.
func (l *differences) newRows(n int) [][]float64 {
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = make([]float64, l.shape.Width)
	}
	return rows
}

// axis returns the axis of a component: 0 for depth, 1 for height, 2 for width.
func (l *differences) axis(component int) int {
	return 3 - l.shape.Axes() + component/l.shape.Components
}

// neighbour returns the row one step (+1 or -1) along depth or height, if there is one.
func (l *differences) neighbour(row, axis, step int) (other int, ok bool) {
	if axis == 0 {
		z := row/l.shape.Height + step
		return row + step*l.shape.Height, z >= 0 && z < l.shape.Depth
	}
	y := row%l.shape.Height + step
	return row + step, y >= 0 && y < l.shape.Height
}

// ahead returns, for each pixel of a row that has one, the image's sample at the far end of a
// component's difference.
func (l *differences) ahead(image []float64, component, row int) []float64 {
	channel, axis := component%l.shape.Components, l.axis(component)
	if axis == 2 {
		return l.row(image, channel, row)[1:]
	}
	if next, ok := l.neighbour(row, axis, 1); ok {
		return l.row(image, channel, next)
	}
	return nil
}

// apply writes a row of D image, one slice a component.
func (l *differences) apply(dst [][]float64, image []float64, row int) {
	for k, out := range dst {
		weight, ahead := l.Weights[l.axis(k)], l.ahead(image, k, row)
		here := l.row(image, k%l.shape.Components, row)
		floats.Scale(weight, floats.SubTo(out[:len(ahead)], ahead, here[:len(ahead)]))
		clear(out[len(ahead):])
	}
}

// adjoint writes one channel's row of D' field, the negative divergence.
func (l *differences) adjoint(dst, field []float64, channel, row int) {
	across := l.components - l.shape.Components + channel
	p := l.row(field, across, row)
	dst[0] = -p[0]
	floats.SubTo(dst[1:], p[:len(p)-1], p[1:])
	floats.Scale(l.Weights[2], dst)
	for k := channel; k < across; k += l.shape.Components {
		weight := l.Weights[l.axis(k)]
		floats.AddScaled(dst, -weight, l.row(field, k, row))
		if before, ok := l.neighbour(row, l.axis(k), -1); ok {
			floats.AddScaled(dst, weight, l.row(field, k, before))
		}
	}
}

// dotAt is the inner product of two groups of components at pixel x.
func dotAt(a, b [][]float64, x int) (product float64) {
	for k, row := range a {
		product += row[x] * b[k][x]
	}
	return product
}

func huber(norm, epsilon float64) float64 {
	if norm < epsilon {
		return norm * norm / (2 * epsilon)
	}
	return norm - epsilon/2
}

// normAlong follows the Huber norm of g + beta*e from beta = 0, given g.g, g.e, e.e and the squared
// norm at the end.
func normAlong(gg, ge, ee, endSq, beta, epsilon float64) (change, slope float64) {
	start, end := math.Sqrt(gg), math.Sqrt(endSq)
	changeSq := beta * (2*ge + beta*ee)
	switch {
	case start < epsilon && end < epsilon:
		change = changeSq / (2 * epsilon)
	case start > epsilon && end > epsilon:
		change = changeSq / (start + end)
	default:
		change = huber(end, epsilon) - huber(start, epsilon)
	}
	if end == 0 && epsilon == 0 {
		return change, math.Sqrt(ee)
	}
	return change, (ge + beta*ee) / max(end, epsilon)
}

// rate returns a row's share of TV, given its differences, and of the slack against a field.
func (l *differences) rate(rows [][]float64, field []float64, row int) (value, slack float64) {
	for k := 0; k < l.components; k += l.group {
		g := rows[k : k+l.group]
		for x := range l.shape.Width {
			value += l.Lambda * huber(math.Sqrt(dotAt(g, g, x)), l.Huber)
		}
	}
	if field == nil {
		return value, 0
	}
	slack = value
	for k, g := range rows {
		for x, p := range l.row(field, k, row) {
			slack += p * (l.Huber/(2*l.Lambda)*p - g[x])
		}
	}
	return value, slack
}

// TVSlack implements compute.TotalVariation.
func (b *backend) TVSlack(adjoint compute.Buffer, tv compute.TV, x, field compute.Buffer, value, slack *float64) {
	l, image, p := newDifferences(tv, x.Shape()), samples(x), samples(field)
	s := l.sweep(func(lo, hi int) (s sums) {
		g := l.newRows(l.components)
		for row := lo; row < hi; row++ {
			l.apply(g, image, row)
			rowValue, rowSlack := l.rate(g, p, row)
			s[0] += rowValue
			s[1] += rowSlack
			for c := 0; p != nil && c < l.shape.Components; c++ {
				l.adjoint(l.row(samples(adjoint), c, row), p, c, row)
			}
		}
		return s
	})
	*value, *slack = s[0], s[1]
}

// TVAdjoint implements host.Backend.
func (b *backend) TVAdjoint(dst compute.Buffer, tv compute.TV, field compute.Buffer) {
	l := newDifferences(tv, dst.Shape())
	l.sweep(func(lo, hi int) (s sums) {
		for row := lo; row < hi; row++ {
			for c := range l.shape.Components {
				l.adjoint(l.row(samples(dst), c, row), samples(field), c, row)
			}
		}
		return s
	})
}

// TVAlong implements compute.TotalVariation.
func (b *backend) TVAlong(tv compute.TV, at compute.Point, out *compute.Along) {
	l := newDifferences(tv, at.X.Shape())
	s := l.sweep(func(lo, hi int) (s sums) {
		starts, directions := l.newRows(l.components), l.newRows(l.components)
		for row := lo; row < hi; row++ {
			l.apply(starts, samples(at.X), row)
			l.apply(directions, samples(at.Move), row)
			for k := 0; k < l.components; k += l.group {
				g, e := starts[k:k+l.group], directions[k:k+l.group]
				for x := range l.shape.Width {
					endSq := 0.0
					for j := range g {
						endSq += square(g[j][x] + at.Beta*e[j][x])
					}
					change, slope := normAlong(dotAt(g, g, x), dotAt(g, e, x), dotAt(e, e, x), endSq, at.Beta, l.Huber)
					s[0] += change
					s[1] += slope
				}
			}
		}
		return s
	})
	*out = compute.Along{Change: tv.Lambda * s[0], Slope: tv.Lambda * s[1]}
}
