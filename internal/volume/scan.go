package volume

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/parallel"
)

// Finite reports that a value is neither NaN nor infinite. A sample that is not finite is missing.
func Finite(v float64) bool { return v-v == 0 }

// Finite reports that no sample is NaN or infinite. The sum usually tells, at the speed of memory.
func (m Image) Finite() bool {
	flawed := func(v float64) bool { return !Finite(v) }
	sums := parallel.Collect(len(m.Data), 1<<18, func(lo, hi int) float64 { return floats.Sum(m.Data[lo:hi]) })
	return Finite(floats.Sum(sums)) || !slices.ContainsFunc(m.Data, flawed)
}

// Range sums up the finite values that it is given, and counts the others as missing. The zero value includes 0.
type Range struct {
	Least, Most, Sum float64
	Known, Missing   int
}

// EmptyRange includes nothing.
func EmptyRange() Range { return Range{Least: math.Inf(1), Most: math.Inf(-1)} }

// Add takes in more values.
func (r *Range) Add(values []float64) {
	sum, missing := r.Sum, 0
	for _, v := range values {
		if !Finite(v) {
			missing++
			continue
		}
		if sum += v; v < r.Least || v > r.Most {
			r.Least, r.Most = min(r.Least, v), max(r.Most, v)
		}
	}
	r.Sum, r.Known, r.Missing = sum, r.Known+len(values)-missing, r.Missing+missing
}

// Mean is that of the finite values.
func (r *Range) Mean() float64 { return r.Sum / float64(r.Known) }

// FillMissing gives a value to the samples that are not finite.
func (m Image) FillMissing(value float64) {
	for i, v := range m.Data {
		if !Finite(v) {
			m.Data[i] = value
		}
	}
}

// Hide puts NaN in the samples whose mark is not the zero value.
func Hide[Mark comparable](m Image, marks []Mark) {
	var none Mark
	for i, mark := range marks {
		if mark != none {
			m.Data[i] = math.NaN()
		}
	}
}

// Thinned returns a copy of about so many of the finite samples, from all over.
func (m Image) Thinned(count int) (some []float64) {
	// An odd stride does not fall in step with widths that are powers of two.
	for i := 0; i < len(m.Data); i += len(m.Data)/count | 1 {
		if Finite(m.Data[i]) {
			some = append(some, m.Data[i])
		}
	}
	return some
}

// Peak is the point of the first of the largest samples.
func (m Image) Peak() [3]int { return m.Point(floats.MaxIdx(m.Data)) }

// Maxima returns the highest of the accepted samples that none of their eight neighbours in the plane exceeds.
func (m Image) Maxima(most int, accept func(p [3]int, v float64) bool) (found [][3]int) {
	box := m.Box()
	for p := range box.Points() {
		v := m.At(0, p)
		highest := accept(p, v)
		for k := 0; k < 9 && highest; k++ {
			q := [3]int{p[0], p[1] + k/3 - 1, p[2] + k%3 - 1}
			highest = !box.Holds(q) || m.At(0, q) <= v
		}
		if highest {
			found = append(found, p)
		}
	}
	slices.SortStableFunc(found, func(p, q [3]int) int { return cmp.Compare(m.At(0, q), m.At(0, p)) })
	return found[:min(len(found), most)]
}

// Radius is the distance from the point 0, along each axis, that holds a share of the first component's
// absolute mass. A share of 1 takes in every sample.
func (m Image) Radius(share float64) (radius [3]int) {
	for axis, mass := range m.shells() {
		r, wanted := 0, share*floats.Sum(mass)
		for within := mass[0]; (within < wanted || share >= 1) && r < len(mass)-1; within += mass[r] {
			r++
		}
		radius[axis] = r
	}
	return radius
}

// shells returns, for each axis, the mass at each distance from the point 0.
func (m Image) shells() (mass [3][]float64) {
	box, columns := m.Box(), make([]float64, m.Shape.Width)
	for axis := range mass {
		mass[axis] = make([]float64, max(1-box.Min[axis], box.Max[axis]))
	}
	add := func(axis, at int, v float64) { mass[axis][max(at, -at)] += v }
	for p := range box.Rows() {
		row := m.Row(0, p, len(columns))
		for x, v := range row {
			columns[x] += math.Abs(v)
		}
		sum := floats.Norm(row, 1)
		add(0, p[0], sum)
		add(1, p[1], sum)
	}
	for x, sum := range columns {
		add(2, box.Min[2]+x, sum)
	}
	return mass
}
