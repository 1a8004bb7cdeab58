package points

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/spot"
)

// WithoutBead takes a bead's own size out of its image, by Richardson-Lucy. The diameter is in samples along each
// axis. It reports false if the bead is so large that little of its image is the PSF's.
func WithoutBead(image volume.Image, diameter [3]float64) (volume.Image, bool) {
	const iterations, mostShare, coreWidths = 30, 0.6, 3
	extent := image.Shape.Extent()
	var reach [3]int
	for axis, width := range spot.Widths(image) {
		if extent[axis] == 1 {
			diameter[axis] = 0
		}
		if width == 0 {
			width = float64(extent[axis])
		}
		if sigma := width / SigmasPerWidth; ballVariance(diameter[axis]) > mostShare*sigma*sigma {
			return image, false
		}
		reach[axis] = int(coreWidths*width + 1)
	}
	// The haze further out is too smooth for the bead to matter.
	kernel, core := ball(diameter), image.Crop(volume.Reaching([3]int{}, reach).Intersect(image.Box()))
	sharp, tiny := core.Crop(core.Box()), 1e-12*slices.Max(core.Data)
	// The blur of ones normalises the iteration at the core's edge.
	seen := convolve(volume.Filled(core.Box(), 1, 1), kernel)
	for range iterations {
		ratio := convolve(sharp, kernel)
		for i, v := range ratio.Data {
			ratio.Data[i] = core.Data[i] * seen.Data[i] / (v + tiny)
		}
		floats.Mul(sharp.Data, convolve(ratio, kernel).Data)
		floats.Div(sharp.Data, seen.Data)
	}
	whole := image.Crop(image.Box())
	whole.Paste(sharp)
	return whole, true
}

func ballVariance(diameter float64) float64 { return diameter * diameter / 20 }

// ball rasterises a ball by spreading points with linear weights. Those widen it, so its diameter is first bisected
// until the kernel has the ball's true variance along each axis, even where that is smaller than a sample.
func ball(diameter [3]float64) volume.Image {
	const side = 21
	var places [][3]float64
	for p := range volume.Reaching([3]int{}, [3]int{side / 2, side / 2, side / 2}).Points() {
		if place := [3]float64{float64(p[0]) / side, float64(p[1]) / side, float64(p[2]) / side}; floats.Norm(place[:], 2) < 0.5 {
			places = append(places, place)
		}
	}
	var reach [3]int
	for axis, d := range diameter {
		low, high := 0.0, d
		for range 30 {
			diameter[axis] = (low + high) / 2
			variance := 0.0
			for _, place := range places {
				x := math.Abs(place[axis] * diameter[axis])
				_, t := math.Modf(x)
				variance += (x*x + t*(1-t)) / float64(len(places))
			}
			if variance < ballVariance(d) {
				low = diameter[axis]
			} else {
				high = diameter[axis]
			}
		}
		reach[axis] = int(math.Ceil(diameter[axis] / 2))
	}
	kernel := volume.NewAt(volume.Reaching([3]int{}, reach), 1)
	for _, place := range places {
		floats.Mul(place[:], diameter[:])
		for p := range volume.Reaching(spot.Nearest(place), [3]int{1, 1, 1}).Intersect(kernel.Box()).Points() {
			share := 1 / float64(len(places))
			for axis, x := range place {
				share *= max(1-math.Abs(float64(p[axis])-x), 0)
			}
			kernel.Data[kernel.Index(0, p)] += share
		}
	}
	return kernel
}

// convolve takes what lies beyond the image as zero.
func convolve(m, kernel volume.Image) volume.Image {
	out := volume.NewAt(m.Box(), 1)
	for tap := range kernel.Box().Points() {
		moved, weight := m.Placed(m.Box().Shifted(tap).Min), kernel.At(0, tap)
		if shared := moved.Box().Intersect(m.Box()); weight > 0 {
			for p := range shared.Rows() {
				floats.AddScaled(out.Row(0, p, shared.Extent()[2]), weight, moved.Row(0, p, shared.Extent()[2]))
			}
		}
	}
	return out
}
