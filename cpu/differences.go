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
	d := &differences{TV: tv, shape: shape, components: shape.Field().Components}
	d.group = d.components
	if tv.Anisotropic {
		d.group = 1
	}
	return d
}

// sweep visits each row on all cores, with so many rows of working space, and adds up the sums. A core takes
// enough rows at once to pay for that space.
func (d *differences) sweep(workRows int, visit func(row int, work [][]float64, s *sums)) sums {
	const fewestRows = 32
	return total(d.shape.Depth*d.shape.Height, min(d.shape.Width, chunkWork/fewestRows), func(lo, hi int) (s sums) {
		work := make([][]float64, workRows)
		for i := range work {
			work[i] = make([]float64, d.shape.Width)
		}
		for row := lo; row < hi; row++ {
			visit(row, work, &s)
		}
		return s
	})
}

// row returns one row of one channel of an image, or of one component of a field.
func (d *differences) row(data []float64, channel, row int) []float64 {
	return data[channel*d.shape.Pixels()+row*d.shape.Width:][:d.shape.Width]
}

// axis returns the axis of a component: 0 for depth, 1 for height, 2 for width.
func (d *differences) axis(component int) int {
	return 3 - d.shape.Axes() + component/d.shape.Components
}

// neighbour returns the row one step (+1 or -1) along depth or height, if there is one.
func (d *differences) neighbour(row, axis, step int) (other int, ok bool) {
	if axis == 0 {
		z := row/d.shape.Height + step
		return row + step*d.shape.Height, z >= 0 && z < d.shape.Depth
	}
	y := row%d.shape.Height + step
	return row + step, y >= 0 && y < d.shape.Height
}

// ahead returns, for each pixel of a row that has one, the image's sample at the far end of a
// component's difference.
func (d *differences) ahead(image []float64, component, row int) []float64 {
	channel, axis := component%d.shape.Components, d.axis(component)
	if axis == 2 {
		return d.row(image, channel, row)[1:]
	}
	if next, ok := d.neighbour(row, axis, 1); ok {
		return d.row(image, channel, next)
	}
	return nil
}

// apply writes a row of D image, one slice a component.
func (d *differences) apply(dst [][]float64, image []float64, row int) {
	for k, out := range dst {
		weight, ahead := d.Weights[d.axis(k)], d.ahead(image, k, row)
		here := d.row(image, k%d.shape.Components, row)
		floats.Scale(weight, floats.SubTo(out[:len(ahead)], ahead, here[:len(ahead)]))
		clear(out[len(ahead):])
	}
}

// adjoint writes one channel's row of D' field, the negative divergence.
func (d *differences) adjoint(dst, field []float64, channel, row int) {
	across := d.components - d.shape.Components + channel
	p := d.row(field, across, row)
	dst[0] = -p[0]
	floats.SubTo(dst[1:], p[:len(p)-1], p[1:])
	floats.Scale(d.Weights[2], dst)
	for k := channel; k < across; k += d.shape.Components {
		weight := d.Weights[d.axis(k)]
		floats.AddScaled(dst, -weight, d.row(field, k, row))
		if before, ok := d.neighbour(row, d.axis(k), -1); ok {
			floats.AddScaled(dst, weight, d.row(field, k, before))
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

// evaluate returns a row's share of TV, given its differences, and of the slack against a field.
func (d *differences) evaluate(rows [][]float64, field []float64, row int) (value, slack float64) {
	for k := 0; k < d.components; k += d.group {
		g := rows[k : k+d.group]
		for x := range d.shape.Width {
			value += d.Lambda * huber(math.Sqrt(dotAt(g, g, x)), d.Huber)
		}
	}
	if field == nil {
		return value, 0
	}
	slack = value
	for k, g := range rows {
		for x, p := range d.row(field, k, row) {
			slack += p * (d.Huber/(2*d.Lambda)*p - g[x])
		}
	}
	return value, slack
}

// TVSlack implements compute.TotalVariation.
func (b *backend) TVSlack(adjoint compute.Buffer, tv compute.TV, x, field compute.Buffer, value, slack *float64) {
	d := newDifferences(tv, x.Shape())
	s := d.sweep(d.components, func(row int, g [][]float64, s *sums) {
		d.apply(g, samples(x), row)
		rowValue, rowSlack := d.evaluate(g, samples(field), row)
		s[0] += rowValue
		s[1] += rowSlack
	})
	*value, *slack = s[0], s[1]
	if field != nil {
		b.TVAdjoint(adjoint, tv, field)
	}
}

// TVAdjoint implements host.Backend.
func (b *backend) TVAdjoint(dst compute.Buffer, tv compute.TV, field compute.Buffer) {
	d := newDifferences(tv, dst.Shape())
	d.sweep(0, func(row int, _ [][]float64, _ *sums) {
		for c := range d.shape.Components {
			d.adjoint(d.row(samples(dst), c, row), samples(field), c, row)
		}
	})
}

// TVAlong implements compute.TotalVariation.
func (b *backend) TVAlong(tv compute.TV, at compute.Point, out *compute.Along) {
	d := newDifferences(tv, at.X.Shape())
	s := d.sweep(2*d.components, func(row int, work [][]float64, s *sums) {
		starts, directions := work[:d.components], work[d.components:]
		d.apply(starts, samples(at.X), row)
		d.apply(directions, samples(at.Move), row)
		for k := 0; k < d.components; k += d.group {
			g, e := starts[k:k+d.group], directions[k:k+d.group]
			for x := range d.shape.Width {
				endSq := 0.0
				for j := range g {
					endSq += square(g[j][x] + at.Beta*e[j][x])
				}
				change, slope := normAlong(dotAt(g, g, x), dotAt(g, e, x), dotAt(e, e, x), endSq, at.Beta, d.Huber)
				s[0] += change
				s[1] += slope
			}
		}
	})
	*out = compute.Along{Change: tv.Lambda * s[0], Slope: tv.Lambda * s[1]}
}
