// Package spot measures and cleans the image of one point of light. Its images have one component, and a flat
// one has a depth of one. NaN marks a sample that is missing.
package spot

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// Reaching returns the box that reaches so far from a point on each side.
func Reaching(centre, reach [3]int) volume.Box {
	return volume.BoxAt(centre, [3]int{1, 1, 1}).Padded(reach)
}

// neighbours returns the six points that share a face with p.
func neighbours(p [3]int) (around [6][3]int) {
	for axis := range 3 {
		around[2*axis], around[2*axis+1] = volume.Moved(p, axis, 1), volume.Moved(p, axis, -1)
	}
	return around
}

// Nearest returns the sample that is nearest to a place.
func Nearest(place [3]float64) (p [3]int) {
	for axis, x := range place {
		p[axis] = int(math.Round(x))
	}
	return p
}

// tap is the weight of the samples at one coordinate.
type tap struct {
	at     int
	weight float64
}

// along applies a linear map to one axis, whose new coordinates run from first up to last. Taps beyond the
// image repeat its edge.
func along(m volume.Image, axis, first, last int, taps func(at int) []tap) volume.Image {
	box, extent := m.Box(), m.Shape.Extent()
	out := volume.NewAt(box.Slab(axis, first, last), 1)
	inner := 1
	for _, n := range extent[axis+1:] {
		inner *= n
	}
	rows := make([][]tap, last-first)
	for i := range rows {
		for _, t := range taps(first + i) {
			rows[i] = append(rows[i], tap{inner * min(max(t.at-box.Min[axis], 0), extent[axis]-1), t.weight})
		}
	}
	for outer := range len(m.Data) / (inner * extent[axis]) {
		from, to := m.Data[outer*inner*extent[axis]:], out.Data[outer*inner*len(rows):]
		for i, row := range rows {
			for _, t := range row {
				if inner == 1 {
					to[i] += t.weight * from[t.at]
				} else {
					floats.AddScaled(to[i*inner:][:inner], t.weight, from[t.at:][:inner])
				}
			}
		}
	}
	return out
}

// Filter convolves one axis with an odd, symmetric kernel whose taps lie so many samples apart.
func Filter(m volume.Image, axis int, kernel []float64, apart int) volume.Image {
	box, taps := m.Box(), make([]tap, len(kernel))
	return along(m, axis, box.Min[axis], box.Max[axis], func(at int) []tap {
		for i, weight := range kernel {
			taps[i] = tap{at + (i-len(kernel)/2)*apart, weight}
		}
		return taps
	})
}

const lobes = 4

func lanczos(x float64) float64 {
	switch t := math.Pi * x; {
	case x == 0:
		return 1
	case math.Abs(x) >= lobes:
		return 0
	default:
		return lobes * math.Sin(t) * math.Sin(t/lobes) / (t * t)
	}
}

// Resample returns an image on another grid, whose sample 0 lies at centre and whose samples are step of the old
// ones apart. It interpolates by Lanczos. Along Y and X a coarser pixel also integrates over its width, whereas the
// planes along Z are point samples.
func Resample(m volume.Image, to volume.Box, centre, step [3]float64) volume.Image {
	for axis := range step {
		width := 0.0
		if axis > 0 && step[axis] > 1 {
			width = math.Sqrt(step[axis]*step[axis] - 1) // The old pixel's blur is there already.
		}
		points := 1 + int(math.Ceil(4*width))
		m = along(m, axis, to.Min[axis], to.Max[axis], func(at int) (taps []tap) {
			x, sum := centre[axis]+float64(at)*step[axis], 0.0
			if width == 0 && x == math.Round(x) {
				return []tap{{int(x), 1}}
			}
			for j := int(math.Ceil(x - width/2 - lobes)); float64(j) < x+width/2+lobes; j++ {
				weight := 0.0
				for k := range points {
					weight += lanczos(x + width*((float64(k)+0.5)/float64(points)-0.5) - float64(j))
				}
				taps, sum = append(taps, tap{j, weight}), sum+weight
			}
			for i := range taps {
				taps[i].weight /= sum
			}
			return taps
		})
	}
	return m
}

// Trim crops to the least box about sample 0 that loses a negligible share of the light along each axis.
func Trim(m volume.Image) volume.Image {
	const negligible = 1e-4
	box := m.Box()
	var light [3][]float64
	for axis := range light {
		light[axis] = make([]float64, max(-box.Min[axis], box.Max[axis])+1)
	}
	for p := range box.Points() {
		for axis, d := range p {
			light[axis][max(d, -d)] += math.Abs(m.At(0, p))
		}
	}
	var reach [3]int
	for axis, shells := range light {
		spare := negligible * floats.Sum(shells)
		for reach[axis] = len(shells) - 1; reach[axis] > 0 && shells[reach[axis]] <= spare; reach[axis]-- {
			spare -= shells[reach[axis]]
		}
	}
	return m.Crop(Reaching([3]int{}, reach))
}
