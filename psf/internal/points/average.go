package points

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/spot"
)

// cutout is a source on the PSF's grid, less its background and scaled to the common core.
type cutout struct {
	volume.Image
	// variance is that of each sample.
	variance float64
}

// cut registers a source on a grid about its centre. What lies beyond the image or belongs to a neighbour is missing.
func cut(image Image, s source, all []source, grid volume.Box, shape spot.Matrix) (cutout, error) {
	const interpolation = 4
	at := spot.Nearest(s.Centre)
	m, err := image.read(grid.Shifted(at).Grown([3]int{interpolation, interpolation, interpolation}, image.Extent))
	if err != nil {
		return cutout{}, err
	}
	measured := volume.Filled(grid.Shifted(at), 1, math.NaN())
	measured.Paste(m)
	// Interpolation blunts a core that is undersampled, so the fitted Gaussian is taken out first and put back after.
	floats.AddScaled(m.Data, -s.Peak, s.Shape(m.Box()).Data)
	m.FillMissing(s.Level)
	c := cutout{Image: spot.Resample(m, grid, s.Centre, [3]float64{1, 1, 1})}
	floats.AddScaled(c.Data, s.Peak, spot.Gaussian{Covariance: s.Covariance}.Shape(grid).Data)
	for i, v := range measured.Data {
		if math.IsNaN(v) {
			c.Data[i] = v
		}
	}
	common := spot.Gaussian{Covariance: shape}
	c.hideNeighbours(s, all, common)

	background, metric := spot.BackgroundOf(c.Image, volume.Image{}, [3]int{}), common.Metric()
	level := background.Level
	var light, energy float64
	for p := range common.Box(3).Intersect(grid).Points() {
		if v, w := c.At(0, p), math.Exp(-metric(common.Offset(p))/2); !math.IsNaN(v) {
			light, energy = light+w*(v-level), energy+w*w
		}
	}
	peak := light / energy
	for i, v := range c.Data {
		c.Data[i] = (v - level) / peak
	}
	c.variance = background.Noise * background.Noise / (peak * peak)
	return c, nil
}

// hideNeighbours marks as missing, in every plane, where another source's wings would outshine this one's.
func (c cutout) hideNeighbours(s source, all []source, common spot.Gaussian) {
	grid, metric := c.Box(), common.Metric()
	near := grid.Shifted(spot.Nearest(s.Centre))
	for _, other := range all {
		if other.Centre == s.Centre || other.width() > 3*s.width() || other.Box(3*spot.Window).Intersect(near).Pixels() == 0 {
			continue
		}
		// The wings of stars and of the Airy pattern fall about as the cube of the distance.
		brightness, theirs := math.Pow(2*other.Peak/s.Peak, 2.0/3), other.Metric()
		for p := range grid.Plane(0, 0).Points() {
			own := metric(common.Offset(p))
			d := [3]float64{0, s.Centre[1] + float64(p[1]) - other.Centre[1], s.Centre[2] + float64(p[2]) - other.Centre[2]}
			if own > 3*3 && brightness*(1+own) > 1+theirs(d) {
				c.Fill(grid.Plane(1, p[1]).Plane(2, p[2]), math.NaN())
			}
		}
	}
}

// average returns the weighted mean of cutouts, and each sample's share of the whole weight. A sample that strays
// from the others' median, such as a cosmic ray or a faint neighbour, is left out.
func average(cutouts []cutout) (mean, weight volume.Image) {
	// Points differ a little, so even the brightest is not worth all the others.
	const floor, stray, tolerance = 1e-3, 4, 0.25
	type sample struct{ value, variance, weight float64 }
	mean, weight = volume.NewAt(cutouts[0].Box(), 1), volume.NewAt(cutouts[0].Box(), 1)
	whole := 0.0
	for _, c := range cutouts {
		whole += 1 / (c.variance + floor*floor)
	}
	var samples []sample
	for i := range mean.Data {
		samples = samples[:0]
		for _, c := range cutouts {
			if v := c.Data[i]; !math.IsNaN(v) {
				samples = append(samples, sample{v, c.variance, 1 / (c.variance + floor*floor) / whole})
			}
		}
		if len(samples) > 2 {
			slices.SortFunc(samples, func(a, b sample) int { return cmp.Compare(a.value, b.value) })
			middle := samples[len(samples)/2]
			samples = slices.DeleteFunc(samples, func(s sample) bool {
				return math.Abs(s.value-middle.value) > stray*math.Sqrt(s.variance+middle.variance)+tolerance*math.Abs(middle.value)
			})
		}
		for _, s := range samples {
			mean.Data[i] += s.weight * s.value
			weight.Data[i] += s.weight
		}
		mean.Data[i] /= weight.Data[i]
	}
	return mean, weight
}
