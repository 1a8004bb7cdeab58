package computetest

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/testkit/defined"
	"github.com/gpufista/gpufista/internal/volume"
)

const side = compute.WindowSide

func checkWindows(f *fixture) {
	shapes := sized(f,
		[]compute.Shape{Shape(1, 1, 8, 8), Shape(2, 3, 9, 10)},
		[]compute.Shape{Shape(1, 1, 8, 41), Shape(1, 1, 131, 9), Shape(3, 1, 13, 24), Shape(1, 5, 10, 16), Shape(1, 1, 9, 273)})
	f.Each(shapes, func(f *fixture, s compute.Shape) {
		checkPlaneMix(f, s)
		checkWindowPenalty(f, s)
	})
	if f.size > Tiny {
		f.Case("more planes than one launch takes", checkManyPlanes)
	}
}

func checkPlaneMix(f *fixture, s compute.Shape) {
	n := s.Len()
	matrix, x, y := f.Uniform(s.Components*s.Components, -1, 1), f.Uniform(n, -1, 1), f.Uniform(n, -1, 1)
	m := compute.PlaneMix{Components: f.Buffer(compute.Vector(len(matrix)), matrix), Taps: f.Uniform(max(s.Depth-1, 1), -1, 1)}
	mixed, unmixed, added := f.Buffer(s, y), f.Buffer(s, x), f.Buffer(s, x)
	f.Backend.MixPlanes(mixed, unmixed, m)
	m.Transposed = true
	f.Backend.MixPlanes(unmixed, f.Buffer(s, y), m)
	m.Add = true
	f.Backend.MixPlanes(added, f.Buffer(s, y), m)

	im, forward, transposed := volume.Image{Shape: s}, make([]float64, n), make([]float64, n)
	for p := range s.Box().Slab(0, 0, s.Depth-len(m.Taps)+1).Points() {
		for pair, share := range matrix {
			for d, tap := range m.Taps {
				to, from := im.Index(pair/s.Components, p), im.Index(pair%s.Components, volume.Moved(p, 0, d))
				forward[to] += share * tap * x[from]
				transposed[from] += share * tap * y[to]
			}
		}
	}
	f.AllNear("the mix", f.Read(mixed), forward, f.Roundoff(8, 4))
	f.AllNear("its transpose", f.Read(unmixed), transposed, f.Roundoff(8, 4))
	f.AllNear("the transpose added", f.Read(added), combination(1, x, 1, transposed), f.Roundoff(8, 4))
}

func checkWindowPenalty(f *fixture, s compute.Shape) {
	n, im := s.Len(), volume.Image{Shape: s}
	x, pilot, variance, spectrum := f.Uniform(n, -1, 1), f.Uniform(n, -1, 1), slices.Repeat([]float64{1}, n), f.Uniform(side*side, 0.5, 2)
	p := compute.WindowPenalty{
		Pilot: f.Buffer(s, pilot), Spectrum: f.Buffer(compute.Vector(side*side), spectrum),
		Scale: 0x1p-6, Floor: 0.25, Depth: min(s.Depth, 2), FreeMeans: s.Height%2 == 0,
	}
	if s.Width%2 == 0 {
		variance = f.Uniform(n, 0.5, 2)
		p.Variance = f.Buffer(s, variance)
	}
	got := f.Buffer(s, x)
	f.Backend.PenaliseWindows(got, f.Buffer(s, x), p, f.Zeros(f.Backend.WindowScratch(s)))

	want := make([]float64, n)
	for component := range s.Components {
		for _, c := range defined.Coefficients(s, component, 1, 1) {
			if c.Corner[0]+p.Depth > s.Depth || p.FreeMeans && c.Frequency == [4]int{} {
				continue
			}
			v := variance[im.Index(component, [3]int{c.Corner[0], c.Corner[1] + side/2, c.Corner[2] + side/2})]
			guide, power := c.Of(pilot), spectrum[c.Frequency[2]*side+c.Frequency[3]]
			c.AddTo(want, p.Scale*c.Multiplicity(s, p.Depth)*c.Of(x)/(guide*guide/power+p.Floor*v))
		}
	}
	f.AllNear("the penalty's gradient", f.Read(got), want, f.Roundoff(64, 8))
}

// checkManyPlanes uses the closed form for a pilot of zeros: by Parseval's identity each window weighs its samples alike.
func checkManyPlanes(f *fixture) {
	s := Shape(1, 40, 70, 100)
	x := volume.Image{Shape: s, Data: f.Uniform(s.Len(), -1, 1)}
	p := compute.WindowPenalty{
		Pilot: f.Zeros(s), Spectrum: f.Buffer(compute.Vector(side*side), f.Uniform(side*side, 0.5, 2)), Scale: 0x1p-7, Floor: 0.5, Depth: 1,
	}
	got := f.Zeros(s)
	f.Backend.PenaliseWindows(got, f.Buffer(s, x.Data), p, f.Zeros(f.Backend.WindowScratch(s)))
	covered := func(at, length int) (times float64) {
		for first := max(at-side+1, 0); first <= min(at, length-side); first++ {
			times += compute.Multiplicity(first, side, length)
		}
		return times / side
	}
	for q := range s.Box().Points() {
		x.Data[x.Index(0, q)] *= covered(q[1], s.Height) * covered(q[2], s.Width)
	}
	f.AllNear("the penalty's gradient", f.Read(got), x.Data, f.Roundoff(32, 2))
}

func checkGroups(f *fixture) {
	shapes := sized(f, []compute.Shape{Shape(1, 1, 11, 11)}, []compute.Shape{Shape(3, 1, 12, 17), Shape(1, 1, 47, 12), Shape(1, 1, 11, 93)})
	f.Each(shapes, func(f *fixture, s compute.Shape) {
		// Sixteenths make every distance exact, so that rounding cannot change a group.
		coarse := func() []float64 {
			values := f.Uniform(s.Len(), 0, 16)
			for i, v := range values {
				values[i] = math.Floor(v) / 16
			}
			return values
		}
		noisy, spectrum := coarse(), f.Uniform(side*side, 0.5, 2)
		c := compute.Collaboration{
			Noisy: f.Buffer(s, noisy), Threshold: 1.5, Spectrum: f.Buffer(compute.Vector(side*side), spectrum),
			Slope: 0.5, Intercept: -0.1875, Floor: 0.046875, Phase: [2]int{(s.Height + 1) % 3, (s.Width + 1) % 3},
		}
		for i, guide := range [][]float64{noisy, coarse()} {
			c.Guide = []compute.Buffer{c.Noisy, f.Buffer(s, guide)}[i]
			got := f.Buffer(s, guide)
			f.Backend.Collaborate(got, c, f.Buffer(s, guide))
			f.AllNear("the filtered image", f.Read(got), collaborate(s, c, noisy, guide, spectrum), f.Roundoff(256, 1))
		}
	})
}

// haarBasis holds, for each member of a group, its entry in each Haar function. The first function is the mean.
var haarBasis = sync.OnceValue(func() (basis [compute.GroupSize][]float64) {
	for m := range basis {
		member := make([]float64, len(basis))
		member[m] = 1
		basis[m] = slowWavelet(compute.Wavelet{Shape: compute.Vector(len(basis)), Family: "haar", Levels: 4}, member)
	}
	return basis
})

// nearest returns the reference's window and those most like it, as places in a list of all the windows.
func nearest(windows [][]defined.Coefficient, guide []float64, y, x int) []int {
	reference := slices.IndexFunc(windows, func(w []defined.Coefficient) bool { return w[0].Corner == [3]int{0, y, x} })
	var members []int
	distances := map[int]float64{reference: -1}
	for n, w := range windows {
		dy, dx := w[0].Corner[1]-y, w[0].Corner[2]-x
		if max(dy, -dy) > compute.SearchHeight || max(dx, -dx) > compute.SearchWidth {
			continue
		}
		members = append(members, n)
		for k, i := range w[0].Indices {
			difference := guide[i] - guide[windows[reference][0].Indices[k]]
			distances[n] += difference * difference
		}
	}
	slices.SortStableFunc(members, func(a, b int) int {
		return cmp.Compare(compute.RoundedDistance(distances[a]), compute.RoundedDistance(distances[b]))
	})
	return members[:compute.GroupSize]
}

// collaborate is compute.Collaboration from its definition.
func collaborate(s compute.Shape, c compute.Collaboration, noisy, guide, spectrum []float64) []float64 {
	windows := slices.Collect(slices.Chunk(defined.Coefficients(s, 0, 1, 1), side*side))
	sums, weights := make([]float64, s.Len()), make([]float64, s.Len())
	for y := -c.Phase[0]; y < s.Height-side+compute.GroupStride; y += compute.GroupStride {
		for x := -c.Phase[1]; x < s.Width-side+compute.GroupStride; x += compute.GroupStride {
			var group [][]defined.Coefficient
			level := 0.0
			for _, n := range nearest(windows, guide, min(max(y, 0), s.Height-side), min(max(x, 0), s.Width-side)) {
				group = append(group, windows[n])
				level += windows[n][0].Of(guide) / (side * compute.GroupSize)
			}
			noise := combination(max(c.Slope*level+c.Intercept, c.Floor), spectrum, 0, spectrum)
			for at := 0; at < s.Len(); at += s.Pixels() {
				shrunk, left := shrinkGroup(group, c, noisy[at:], guide[at:], noise)
				for m, w := range group {
					for j, i := range w[0].Indices {
						weight := compute.GroupTaper[j/side] * compute.GroupTaper[j%side] / left
						weights[at+i] += weight
						for k := range w {
							sums[at+i] += weight * shrunk[m][k] * w[k].Factors[j]
						}
					}
				}
			}
		}
	}
	for i := range sums {
		sums[i] /= weights[i]
	}
	return sums
}

// shrinkGroup returns each member's cosine coefficients after the shrinkage, and the noise that is left.
func shrinkGroup(
	group [][]defined.Coefficient, c compute.Collaboration, noisy, guide, noise []float64,
) (shrunk [compute.GroupSize][side * side]float64, left float64) {
	for k, variance := range noise {
		ofNoisy, ofGuide := make([]float64, len(group)), make([]float64, len(group))
		for m, w := range group {
			floats.AddScaled(ofNoisy, w[k].Of(noisy), haarBasis()[m])
			floats.AddScaled(ofGuide, w[k].Of(guide), haarBasis()[m])
		}
		for function, g := range ofGuide {
			r := g * g / (c.Threshold * variance)
			if c.Guide == c.Noisy {
				r = math.Pow(r, 4)
			}
			gain := r / (1 + r)
			if k == 0 && function == 0 {
				gain = 1
			}
			left += gain * gain * variance
			for m := range group {
				shrunk[m][k] += gain * ofNoisy[function] * haarBasis()[m][function]
			}
		}
	}
	return shrunk, left
}
