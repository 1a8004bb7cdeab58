package computetest

import (
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/volume"
)

var (
	boundaries = map[compute.Boundary]string{compute.Valid: "valid", compute.Reflect: "reflect", compute.Periodic: "periodic"}
	routes     = map[compute.BlurRoute]string{compute.SeparableRoute: "separable", compute.DirectRoute: "direct", compute.FFTRoute: "fft"}
)

// blurCase is a forward model without its boundary, its route and the values of its PSF.
type blurCase struct {
	name   string
	image  compute.Shape
	extent [3]int
	// support, if set, holds the least and the greatest index of the taps that are not zero.
	support *[2][3]int
	// margin is how far the domain reaches beyond the window.
	margin [3]int
	// zeros take the place of samples at the ends of a valid blur's window.
	zeros [3][2]int
	bin   int
}

func checkBlurs(f *fixture) {
	checkBlurCases(f, []blurCase{
		{name: "even", image: Shape(1, 1, 7, 19), extent: [3]int{1, 4, 2}},
		{name: "deeper than the stack", image: Shape(2, 2, 3, 2), extent: [3]int{5, 2, 2}, margin: [3]int{1, 0, 1}, bin: 2},
		{name: "in the dark", image: Shape(1, 2, 3, 4), extent: [3]int{5, 4, 7}, zeros: [3][2]int{{2, 1}, {1, 2}, {2, 3}}},
	}, []blurCase{
		{name: "one sample", image: Shape(1, 1, 1, 1), extent: [3]int{1, 1, 1}},
		{name: "a row", image: Shape(1, 1, 1, 17), extent: [3]int{1, 3, 5}},
		{name: "a column", image: Shape(1, 1, 17, 1), extent: [3]int{1, 4, 5}},
		{name: "colour", image: Shape(3, 1, 33, 31), extent: [3]int{1, 4, 5}},
		{name: "friendly sizes", image: Shape(1, 4, 30, 64), extent: [3]int{3, 3, 3}},
		{name: "a volume", image: Shape(1, 7, 9, 5), extent: [3]int{4, 3, 6}},
		{name: "a flat PSF on a volume", image: Shape(2, 3, 11, 37), extent: [3]int{1, 5, 3}},
		{name: "a flat PSF on a window", image: Shape(1, 3, 11, 13), extent: [3]int{1, 3, 3}, margin: [3]int{1, 5, 19}},
		{name: "along depth alone", image: Shape(1, 11, 3, 18), extent: [3]int{5, 1, 1}},
		{name: "a deep PSF on an image", image: Shape(1, 1, 6, 7), extent: [3]int{3, 3, 3}},
		{name: "larger than the image", image: Shape(1, 1, 5, 7), extent: [3]int{1, 23, 40}},
		{name: "up to twice the image", image: Shape(1, 3, 5, 19), extent: [3]int{6, 9, 38}},
		{name: "off-centre", image: Shape(1, 5, 13, 41), extent: [3]int{3, 9, 40}, support: &[2][3]int{{0, 6, 1}, {0, 8, 3}}},
		{name: "a shift", image: Shape(1, 4, 6, 20), extent: [3]int{4, 7, 5}, support: &[2][3]int{{3, 0, 4}, {3, 0, 4}}},
		{name: "all zeros", image: Shape(1, 2, 3, 4), extent: [3]int{2, 3, 3}, support: &[2][3]int{{1, 1, 1}, {0, 0, 0}}},
		{name: "a narrow margin", image: Shape(2, 6, 21, 37), extent: [3]int{9, 17, 40}, zeros: [3][2]int{{3, 3}, {5, 5}, {16, 17}}},
		{
			name: "a margin on one side", image: Shape(1, 1, 35, 18), extent: [3]int{1, 9, 9},
			zeros: [3][2]int{{}, {4, 0}, {0, 4}}, margin: [3]int{0, 3, 5},
		},
		{name: "taps that meet only zeros", image: Shape(1, 3, 5, 7), extent: [3]int{11, 23, 41}, zeros: [3][2]int{{5, 5}, {10, 10}, {19, 19}}},
		{name: "a shift into the dark", image: Shape(1, 4, 6, 20), extent: [3]int{5, 7, 9}, zeros: [3][2]int{{2, 2}, {3, 3}, {4, 4}},
			support: &[2][3]int{{4, 0, 8}, {4, 0, 8}}},
		{name: "a shift out of the dark", image: Shape(1, 4, 6, 20), extent: [3]int{5, 7, 9}, zeros: [3][2]int{{2, 2}, {3, 3}, {4, 4}},
			support: &[2][3]int{{0, 6, 0}, {0, 6, 1}}},
		{name: "binned", image: Shape(3, 1, 14, 51), extent: [3]int{1, 3, 3}, bin: 3},
		{name: "many groups", image: Shape(1, 1, 131, 257), extent: [3]int{1, 3, 2}},
		{name: "several runs deep", image: Shape(2, 37, 2, 3), extent: [3]int{20, 1, 1}, margin: [3]int{2, 0, 0}},
	})
}

func (c blurCase) model(f *fixture, boundary compute.Boundary, route compute.BlurRoute) compute.ForwardModel {
	window, domain := c.image.Extent(), c.image.Extent()
	for axis := range window {
		if boundary == compute.Valid {
			window[axis] += c.extent[axis] - 1 - c.zeros[axis][0] - c.zeros[axis][1]
		}
		domain[axis] = window[axis] + c.margin[axis]
	}
	psf := f.Uniform(c.extent[0]*c.extent[1]*c.extent[2], -0.2, 1)
	factors := [3][]float64{f.Uniform(c.extent[0], -0.2, 1), f.Uniform(c.extent[1], -0.2, 1), f.Uniform(c.extent[2], -0.2, 1)}
	taps := volume.Scalar(c.extent, psf)
	for at := range taps.Box().Points() {
		i := taps.Index(0, at)
		if route == compute.SeparableRoute {
			psf[i] = factors[0][at[0]] * factors[1][at[1]] * factors[2][at[2]]
		}
		for axis, tap := range at {
			if c.support != nil && (tap < c.support[0][axis] || tap > c.support[1][axis]) {
				psf[i] = 0
			}
		}
	}
	return compute.ForwardModel{
		Domain: c.image.WithExtent(domain), Window: window,
		PSF: psf, PSFExtent: c.extent, Boundary: boundary, Zeros: c.zeros, Route: route, Bin: c.bin,
	}
}

// checkBlurCases takes the cases of each size through every boundary and route.
func checkBlurCases(f *fixture, cases ...[]blurCase) {
	for _, c := range sized(f, cases...) {
		for boundary := range compute.Periodic + 1 {
			if boundary != compute.Valid && c.zeros != [3][2]int{} {
				continue
			}
			for route := compute.SeparableRoute; route <= compute.FFTRoute; route++ {
				f.Case(fmt.Sprintf("%s/%s/%s", c.name, boundaries[boundary], routes[route]), func(f *fixture) {
					checkForwardModel(f, c.model(f, boundary, route))
				})
			}
		}
	}
}

// checkLongLines has lines that a GPU's local memory holds barely, in parts, or not at all.
func checkLongLines(f *fixture) {
	checkBlurCases(f, nil, []blurCase{
		{name: "a long row", image: Shape(1, 1, 2, 4801), extent: [3]int{1, 2, 3}},
		{name: "a long column", image: Shape(1, 1, 2399, 3), extent: [3]int{1, 3, 2}},
	})
	shapes := sized(f, nil,
		[]compute.Shape{Shape(1, 1, 2048, 3), Shape(1, 1, 2, 8192), Shape(1, 1, 8192, 2)},
		[]compute.Shape{Shape(1, 1, 24700, 2), Shape(1, 1, 2, 49300)})
	f.Each(shapes, func(f *fixture, s compute.Shape) {
		checkForwardModel(f, blurCase{image: s, extent: [3]int{1, 3, 3}}.model(f, compute.Reflect, compute.FFTRoute))
	})
}

// checkTransformLengths takes each axis through lengths that use every radix, first, last and between.
func checkTransformLengths(f *fixture) {
	lengths := sized(f, nil, []int{2, 3, 4, 5, 6, 8, 9, 10, 12, 16, 18, 25, 27, 32, 45, 50, 72, 80, 125, 144, 162, 288, 512, 750})
	for _, length := range lengths {
		for axis := range 3 {
			extent := [3]int{2, 3, 2}
			extent[axis] = length
			c := blurCase{image: Shape(1, extent[0], extent[1], extent[2]), extent: [3]int{2, 2, 2}}
			f.Case(c.image.String(), func(f *fixture) { checkForwardModel(f, c.model(f, compute.Periodic, compute.FFTRoute)) })
		}
	}
}

func checkCropsAndBins(f *fixture) {
	f.Each(f.Shapes(), func(f *fixture, s compute.Shape) {
		data, copied := f.Uniform(s.Len(), -1, 1), f.Zeros(s)
		f.Backend.NewForwardModel(&f.arena, compute.ForwardModel{Domain: s}).Apply(copied, f.Buffer(s, data))
		f.AllNear("the copy", f.Read(copied), data, 0)

		window := [3]int{(s.Depth + 1) / 2, max(1, s.Height-1), max(1, s.Width-2)}
		for bin := 1; bin <= min(4, window[1], window[2]); bin++ {
			checkForwardModel(f, compute.ForwardModel{Domain: s, Window: window, Bin: bin})
		}
	})
}

func checkBadForwardModels(f *fixture) {
	s, psf := Shape(1, 1, 4, 4), []float64{1, 0, 0, 1}
	for name, c := range map[string]compute.ForwardModel{
		"an empty domain":   {},
		"a large window":    {Domain: s, Window: [3]int{1, 5, 4}},
		"a short PSF":       {Domain: s, PSF: psf, PSFExtent: [3]int{1, 3, 3}},
		"nothing valid":     {Domain: s, PSF: psf, PSFExtent: [3]int{4, 1, 1}},
		"zeros in a mirror": {Domain: s, PSF: psf, PSFExtent: [3]int{1, 2, 2}, Boundary: compute.Reflect, Zeros: [3][2]int{{}, {1, 0}}},
		"a large bin":       {Domain: s, Bin: 5},
		"a PSF of rank two": {Domain: s, PSF: psf, PSFExtent: [3]int{1, 2, 2}, Route: compute.SeparableRoute},
		"the wrong buffers": {Domain: s, Bin: 2},
	} {
		op := f.Backend.NewForwardModel(&f.arena, c)
		op.Apply(f.Zeros(s), f.Zeros(s))
		checkRefused(f, "a forward model with "+name, op, s)
	}
}

// checkForwardModel compares both directions with the definition.
func checkForwardModel(f *fixture, c compute.ForwardModel) {
	x, y := f.Uniform(c.Domain.Len(), -1, 1), f.Uniform(c.Range().Len(), -1, 1)
	applied, adjoint := bothWays(f, planned(f, f.Backend.NewForwardModel, c), c.Domain, c.Range(), x, y)
	wantApplied, wantAdjoint := make([]float64, len(y)), make([]float64, len(x))
	eachForwardModelEntry(c, func(row, column int, weight float64) {
		wantApplied[row] += weight * x[column]
		wantAdjoint[column] += weight * y[row]
	})
	mass := 1.0
	for _, tap := range c.PSF {
		mass += math.Abs(tap)
	}
	tolerance := f.Roundoff(32, mass)
	f.AllNear("A x", applied, wantApplied, tolerance)
	f.AllNear("A' y", adjoint, wantAdjoint, tolerance)
	f.Near("<A x, y> - <x, A' y>", innerProduct(applied, y), innerProduct(x, adjoint), tolerance*math.Sqrt(float64(len(x))))
}

// eachForwardModelEntry visits the terms of the forward model's matrix, straight from the definition.
func eachForwardModelEntry(c compute.ForwardModel, visit func(row, column int, weight float64)) {
	if c.PSF == nil {
		c.PSF, c.PSFExtent = []float64{1}, [3]int{1, 1, 1}
	}
	psf, in, out, bin := volume.Scalar(c.PSFExtent, c.PSF), c.Domain, c.Range(), max(c.Bin, 1)
	blurred := [3]int{out.Depth, out.Height * bin, out.Width * bin}
	for tap := range psf.Box().Points() {
		weight := psf.At(0, tap) / float64(bin*bin)
		if weight == 0 {
			continue
		}
		var sources [3][]int
		for axis, size := range blurred {
			for at := range size {
				sources[axis] = append(sources[axis], blurSource(c.Boundary, at-c.Zeros[axis][0], tap[axis], c.PSFExtent[axis], c.Kept()[axis]))
			}
		}
		for plane := range out.Components * out.Depth {
			sourcePlane := plane/out.Depth*in.Depth + sources[0][plane%out.Depth]
			for y, sourceY := range sources[1] {
				for x, sourceX := range sources[2] {
					if min(sources[0][plane%out.Depth], sourceY, sourceX) < 0 {
						continue
					}
					visit((plane*out.Height+y/bin)*out.Width+x/bin, (sourcePlane*in.Height+sourceY)*in.Width+sourceX, weight)
				}
			}
		}
	}
}

// blurSource returns the sample of a line of n that a tap carries to output i, which is negative for a zero.
func blurSource(boundary compute.Boundary, i, tap, taps, n int) int {
	if boundary == compute.Valid {
		if i += taps - 1 - tap; i < n {
			return i
		}
		return -1
	}
	for i += taps/2 - tap; i < 0 || i >= n; {
		switch {
		case boundary == compute.Periodic:
			i = (i%n + n) % n
		case i < 0:
			i = -1 - i
		default:
			i = 2*n - 1 - i
		}
	}
	return i
}
