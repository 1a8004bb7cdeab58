// Package defined states the smooth priors slowly, straight from their definitions, as explicit linear forms. The
// backends and the solvers are tested against these.
package defined

import (
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

// Form is a linear function of an image's samples.
type Form struct {
	Indices []int
	Factors []float64
}

func (f *Form) add(index int, factor float64) {
	f.Indices, f.Factors = append(f.Indices, index), append(f.Factors, factor)
}

// Of applies the form.
func (f Form) Of(x []float64) (sum float64) {
	for k, i := range f.Indices {
		sum += f.Factors[k] * x[i]
	}
	return sum
}

// AddTo adds a multiple of the form's gradient to dst.
func (f Form) AddTo(dst []float64, times float64) {
	for k, i := range f.Indices {
		dst[i] += times * f.Factors[k]
	}
}

// Hessian lists, for each pixel, the entries of its weighted Hessian over its standard deviation. A nil variance is 1.
type Hessian [][]Form

// NewHessian builds all nine entries of each component, of an image that repeats its edge.
func NewHessian(s compute.Shape, weights [3]float64, variance []float64) (h Hessian) {
	im := volume.Image{Shape: s}
	for p := range s.Box().Points() {
		var entries []Form
		for n := range 9 * s.Components {
			c, a, b := n/9, n/3%3, n%3
			factor := weights[a] * weights[b]
			if variance != nil {
				factor /= math.Sqrt(variance[im.Index(c, p)])
			}
			var f Form
			tap := func(alongA, alongB int, sign float64) {
				q := volume.Moved(volume.Moved(p, a, alongA), b, alongB)
				for axis, length := range s.Extent() {
					q[axis] = min(max(q[axis], 0), length-1)
				}
				f.add(im.Index(c, q), sign*factor)
			}
			back := 0
			if a == b {
				back = 1
			}
			tap(1-back, 1, 1)
			tap(1-back, 0, -1)
			tap(-back, 1, -1)
			tap(-back, 0, 1)
			entries = append(entries, f)
		}
		h = append(h, entries)
	}
	return h
}

// At returns the sum over pixels of sqrt(|Hx|^2 + delta^2), and its gradient.
func (h Hessian) At(x []float64, delta float64) (value float64, gradient []float64) {
	gradient = make([]float64, len(x))
	for _, entries := range h {
		norm := delta
		for _, f := range entries {
			norm = math.Hypot(norm, f.Of(x))
		}
		value += norm
		for _, f := range entries {
			f.AddTo(gradient, f.Of(x)/norm)
		}
	}
	return value, gradient
}

// Coefficient is one cosine of one window.
type Coefficient struct {
	Form
	// Frequency is along components, depth, height and width.
	Frequency [4]int
	// Corner is the window's first pixel.
	Corner [3]int
}

// Coefficients lists the orthonormal cosines of every window that spans so many components, starting with the
// given one, and this depth.
func Coefficients(s compute.Shape, first, components, depth int) (all []Coefficient) {
	im, window := volume.Image{Shape: s}, volume.Box{Max: [3]int{depth, compute.WindowSide, compute.WindowSide}}
	corners := volume.Box{Max: [3]int{s.Depth - depth + 1, s.Height - compute.WindowSide + 1, s.Width - compute.WindowSide + 1}}
	for corner := range corners.Points() {
		for colour := range components {
			for k := range window.Points() {
				c := Coefficient{Frequency: [4]int{colour, k[0], k[1], k[2]}, Corner: corner}
				for n := range components {
					for p := range window.Points() {
						factor := compute.Cosine(components, colour, n)
						for axis, length := range window.Max {
							factor *= compute.Cosine(length, k[axis], p[axis])
						}
						c.add(im.Index(first+n, [3]int{corner[0] + p[0], corner[1] + p[1], corner[2] + p[2]}), factor)
					}
				}
				all = append(all, c)
			}
		}
	}
	return all
}

// Multiplicity is how often the coefficient's window counts among those of this depth.
func (c Coefficient) Multiplicity(s compute.Shape, depth int) float64 {
	count := 1.0
	for axis, side := range [3]int{depth, compute.WindowSide, compute.WindowSide} {
		count *= compute.Multiplicity(c.Corner[axis], side, s.Extent()[axis])
	}
	return count
}
