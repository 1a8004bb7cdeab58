package spot

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
)

// Level returns the sigma-clipped mean and standard deviation of values, and sorts them. A median would not do: at a
// few counts most samples are equal, and it misses the mean by much of the noise.
func Level(values []float64) (mean, sigma float64) {
	if len(values) < 2 {
		return floats.Sum(values), 0
	}
	slices.Sort(values)
	n := len(values)
	mean, sigma = values[n/2], (values[n*3/4]-values[n/4])/1.349
	// Where the quartiles are equal, the clipping keeps the next quantisation level unless that is rare.
	step := 0.0
	if next := slices.IndexFunc(values, func(v float64) bool { return v > mean }); next >= 0 && sigma == 0 && 50*next < 49*n {
		step = values[next] - mean
	}
	for range 3 {
		reach := max(3.5*sigma, 1.5*step)
		first, _ := slices.BinarySearch(values, mean-reach)
		last, _ := slices.BinarySearch(values, math.Nextafter(mean+reach, math.Inf(1)))
		if last-first < 2 {
			break
		}
		mean, sigma = stat.MeanStdDev(values[first:last], nil)
	}
	return mean, sigma
}

// Background is what lies under a spot.
type Background struct {
	// Level is known to within Error. Noise is the standard deviation of one sample.
	Level, Error, Noise float64
	// Flat says that the spot's own light has died away where the level was read.
	Flat bool
}

// BackgroundOf reads the background far from a spot's peak and near its focal plane, where even a widefield PSF is dark.
// weight is each sample's relative precision; empty means one.
func BackgroundOf(m, weight volume.Image, peak [3]int) Background {
	const leastSamples, enough = 40, 2000
	box, extent := m.Box(), m.Shape.Extent()
	planes := min(enough/(extent[1]*extent[2])/2, max(extent[0]/10, 1))
	type sample struct{ distance, value, weight float64 }
	var samples []sample
	for p := range box.Slab(0, peak[0]-planes, peak[0]+planes+1).Intersect(box).Points() {
		if v := m.At(0, p); !math.IsNaN(v) {
			y, x := float64(p[1]-peak[1])/float64(extent[1]), float64(p[2]-peak[2])/float64(extent[2])
			samples = append(samples, sample{y*y + x*x, v, weightAt(weight, m.Index(0, p))})
		}
	}
	slices.SortStableFunc(samples, func(a, b sample) int { return cmp.Compare(a.distance, b.distance) })
	ring := func(from, to int) (b Background) {
		part := samples[from*len(samples)/100 : to*len(samples)/100]
		values, total := order.Keys(part, func(s sample) float64 { return s.value }), 0.0
		b.Level, _ = Level(values)
		for i, s := range part {
			values[i], total = (s.value-b.Level)*math.Sqrt(s.weight), total+s.weight
		}
		_, b.Noise = Level(values)
		b.Error = b.Noise / math.Sqrt(total)
		return b
	}
	if len(samples) < leastSamples {
		return Background{}
	}
	b := ring(70, 100)
	// Wings that fall as the square of the distance lose more than half from the inner ring to the outer. A pedestal does not.
	rise := ring(25, 45).Level - b.Level
	b.Flat = rise < math.Abs(b.Level)/2+5*b.Error && rise+b.Noise < (m.At(0, peak)-b.Level)/5
	return b
}

// planeLevels returns the background of each plane. It departs from that of the focal plane if the medium glows
// beyond the cover glass, or a camera's first frames are warm. Haze can fill a plane too, but it has as much light on
// one side of the focus as on the other, so only what a plane has over its mirror image is taken for background.
func planeLevels(m, weight volume.Image, peak [3]int, b Background) []float64 {
	box, depth := m.Box(), m.Shape.Depth
	levels := slices.Repeat([]float64{b.Level}, depth)
	if depth == 1 || b.Noise == 0 {
		return levels
	}
	rims, means := make([]Background, depth), make([]float64, depth)
	for z := range depth {
		plane := m.Crop(box.Plane(0, box.Min[0]+z))
		rims[z] = BackgroundOf(plane, weight.Crop(plane.Box()), [3]int{plane.Origin[0], peak[1], peak[2]})
		means[z] = stat.Mean(plane.Thinned(len(plane.Data)), nil)
	}
	for z, rim := range rims {
		mirror := min(max(2*(peak[0]-box.Min[0])-z, 0), depth-1)
		// A plane that lies below the focal plane's level has no haze there.
		excess := means[z] - means[mirror] - max(b.Level-rims[mirror].Level, 0)
		if shift := min(rim.Level-b.Level, max(excess, 0)); rim.Error > 0 && math.Abs(shift) > significant*math.Hypot(rim.Error, b.Error) {
			levels[z] += shift
		}
	}
	return levels
}

func weightAt(weight volume.Image, i int) float64 {
	if weight.Empty() {
		return 1
	}
	return weight.Data[i]
}
