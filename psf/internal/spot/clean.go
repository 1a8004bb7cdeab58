package spot

import (
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/sys/order"
	"github.com/gpufista/gpufista/internal/volume"
)

// significant is how many standard deviations above zero light must stand.
const significant = 3

// Clean returns a spot with its background taken off and no negative sample. Clipping the noise would leave its
// upper half as a halo, with more light than the spot. Instead each sample is averaged with ever more of its faint
// neighbours until it stands clear of the noise, so that wide, faint haze survives. What never does, or is cut off
// from the peak, becomes zero.
func Clean(m, weight volume.Image, peak [3]int, b Background) volume.Image {
	box, levels, area := m.Box(), planeLevels(m, weight, peak, b), m.Shape.Height*m.Shape.Width
	clean, light, pending := volume.NewAt(box, 1), volume.NewAt(box, 1), volume.NewAt(box, 1)
	for i, v := range m.Data {
		if !math.IsNaN(v) {
			pending.Data[i] = weightAt(weight, i)
			light.Data[i] = pending.Data[i] * (v - levels[i/area])
		}
	}
	extent := m.Shape.Extent()
	// Without noise only the first pass finds anything.
	for radius := 0; radius == 0 || b.Noise > 0 && 4*radius <= slices.Max(extent[:]); radius = max(2*radius, 1) {
		sums, weights := light.BoxSum(radius), pending.BoxSum(radius)
		// The smaller the window, the more independent tests are made, so the threshold is higher.
		threshold := significant + 1/float64(1+radius)
		found := volume.NewAt(box, 1)
		for i, w := range weights.Data {
			if mean := sums.Data[i] / w; w > 1e-9 && mean > threshold*math.Sqrt(b.Noise*b.Noise/w+b.Error*b.Error) {
				found.Data[i] = mean
			}
		}
		grow(clean, found, peak)
		for i, v := range clean.Data {
			if v > 0 {
				light.Data[i], pending.Data[i] = 0, 0
			}
		}
	}
	if b.Noise > 0 {
		limitStrayLight(clean)
	}
	return clean
}

// limitStrayLight caps each faint sample at a multiple of the median at its radius. A PSF's wings and haze are roughly
// symmetric, whereas a galaxy's arm, a neighbour's haze or a camera's warm column lies to one side.
func limitStrayLight(m volume.Image) {
	const faint, lopsided = 0.01, 5
	core, ok := Core(m)
	if !ok || !m.Box().Holds(Nearest(core.Centre)) {
		return
	}
	rings := ringsAbout(core, m.Box())
	var values []float64
	for plane := range slices.Chunk(m.Data, m.Shape.Height*m.Shape.Width) {
		for _, ring := range rings {
			values = values[:0]
			for _, i := range ring {
				values = append(values, plane[i])
			}
			limit := lopsided * order.Median(values)
			for _, i := range ring {
				if plane[i] < faint*core.Peak {
					plane[i] = min(plane[i], limit)
				}
			}
		}
	}
}

// ringsAbout groups the samples of a plane, beyond a Gaussian's window, by their distance from it. The corners
// make one ring.
func ringsAbout(g Gaussian, box volume.Box) [][]int {
	extent, metric := box.Extent(), g.Metric()
	last := max(int(min(float64(extent[1])/g.Sigma(1), float64(extent[2])/g.Sigma(2))/2), Window)
	rings, i := make([][]int, last+1), 0
	for p := range box.Plane(0, 0).Points() {
		d := g.Offset(p)
		if r := int(math.Sqrt(metric([3]float64{0, d[1], d[2]}))); r >= Window {
			rings[min(r, last)] = append(rings[min(r, last)], i)
		}
		i++
	}
	return slices.DeleteFunc(rings, func(ring []int) bool { return ring == nil })
}

// grow adds to a region, which holds the peak, the positive samples of found that are joined to it.
func grow(region, found volume.Image, peak [3]int) {
	box, seen := region.Box(), make([]bool, len(region.Data))
	for queue := [][3]int{peak}; len(queue) > 0; queue = queue[1:] {
		for _, p := range neighbours(queue[0]) {
			if !box.Holds(p) {
				continue
			}
			if i := region.Index(0, p); !seen[i] && (region.Data[i] > 0 || found.Data[i] > 0) {
				seen[i], queue = true, append(queue, p)
			}
		}
	}
	seen[region.Index(0, peak)] = true
	for i, joined := range seen {
		if joined && region.Data[i] == 0 {
			region.Data[i] = found.Data[i]
		}
	}
}
