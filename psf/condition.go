package psf

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/psf/internal/spot"
	"github.com/gpufista/gpufista/raster"
)

// removePedestal takes off the level that a spot stands on, and the noise about it, or only warns of that level.
// It reports whether it did so. integers says that the samples are a camera's raw values.
func (p *PSF) removePedestal(integers, remove bool) bool {
	// Shares of the light: what is worth removing, and what is worth a warning.
	const worthwhile, harmful = 0.01, 0.05
	// A spot that is centred between samples has up to 8 equal maxima. More mean that it is clipped.
	const mostTies = 8
	m := p.image()
	peak := spot.Brightest(m)
	b := spot.BackgroundOf(m, volume.Image{}, peak)
	// The faint rings of a computed PSF would pass for noise on a pedestal, but they are positive and not integers.
	if !b.Flat || b.Level < 3*b.Noise && !integers && slices.Min(p.Data) > 0 {
		return false
	}
	sum := floats.Sum(p.Data)
	pedestal, negative := b.Level*float64(len(p.Data)), (floats.Norm(p.Data, 1)-sum)/2
	if !remove {
		if pedestal > harmful*sum && b.Level > 3*b.Error {
			p.warnf("the PSF stands on a pedestal of %.4g, which holds %.0f%% of its light and will spoil the result; "+
				"condition it to take that off", b.Level, min(100*pedestal/sum, 100))
		}
		return false
	}
	if max(math.Abs(pedestal), negative) < worthwhile*sum {
		return false
	}
	if top := m.At(0, peak); integers && floats.Count(func(v float64) bool { return v == top }, p.Data) > mostTies {
		p.warnf("the PSF's peak is clipped at %g, which makes it too wide; take it again with less light", top)
	}
	p.set(spot.Clean(m, volume.Image{}, peak, b))
	if math.Abs(b.Level) > 3*b.Error {
		p.notef("the PSF stood on a pedestal of %.4g with noise of %.2g, and both were taken off", b.Level, b.Noise)
	} else {
		p.notef("the noise of %.2g about the PSF was taken off", b.Noise)
	}
	return true
}

// isSpot tells the image of a point from the path of a shaken camera, which has no centre to speak of.
func (p *PSF) isSpot() bool {
	if p.Extent[0] > 1 {
		return true
	}
	core, ok := spot.Core(p.image())
	return ok && core.Likeness(p.image()) > 0.95
}

func (p *PSF) notePath() {
	if offset := spot.Nearest(p.centroid(0)); offset != [3]int{} {
		p.notef("the PSF is no single spot, so it stays off centre by %s pixels; recentre it if the result must not shift", offsetText(p, offset))
	}
}

// centreFinely moves a spot's core to the centre, to a fraction of a sample, and trims its empty border.
func (p *PSF) centreFinely() {
	m := p.image()
	centre := p.centroid(slices.Max(p.Data) / 2)
	if core, ok := spot.Core(m); ok {
		centre = core.Centre
	}
	for axis, d := range centre {
		if math.Abs(d-math.Round(d)) < 0.05 {
			centre[axis] = math.Round(d)
		}
	}
	if floats.Norm(centre[:], math.Inf(1)) > 0.25 {
		p.notef("the PSF was off centre by %s pixels, and was recentred", offsetText(p, centre))
	}
	p.resample(centre, [3]float64{1, 1, 1})
}

// resample puts the PSF on a grid about a new centre, whose samples are step of the old ones apart.
func (p *PSF) resample(centre, step [3]float64) {
	m := p.image()
	var reach, padded [3]int
	for axis, n := range p.Extent {
		if n > 1 {
			reach[axis] = int((float64(n/2)+math.Abs(centre[axis]))/step[axis] + 0.5)
			padded[axis] = n/2 + 1
		}
	}
	m = spot.Resample(m.Crop(volume.Reaching([3]int{}, padded)), volume.Reaching([3]int{}, reach), centre, step)
	for i, v := range m.Data {
		m.Data[i] = max(v, 0)
	}
	p.set(spot.Trim(m))
	floats.Scale(1/floats.Sum(p.Data), p.Data)
}

// fitGrid brings a measured PSF to the image's planes and voxels, or warns that it does not suit them.
func (p *PSF) fitGrid(measured raster.Info, o Options) error {
	if p.Extent[0] > 1 && o.imageExtent()[0] == 1 {
		if !o.Condition {
			p.warnf("the PSF is a stack, but the image is one plane; condition it to use its focal plane")
		} else if err := p.takeFocalPlane(); err != nil {
			return err
		}
	}
	ours, theirs, unit := p.spacings(measured, o)
	if p.Extent[0] == 1 {
		ours[0], theirs[0] = 0, 0
	}
	step, worst := [3]float64{1, 1, 1}, 2
	for axis := 2; axis >= 0; axis-- {
		if p.Extent[axis] > 1 && ours[axis] > 0 && theirs[axis] > 0 {
			step[axis] = theirs[axis] / ours[axis]
		}
		if math.Abs(math.Log(step[axis])) > math.Abs(math.Log(step[worst]))+1e-9 {
			worst = axis
		}
	}
	// Spacings that differ by more than this ratio suggest wrong metadata, so the PSF is not resampled.
	const mostRatio = 12
	misfit := math.Abs(math.Log(step[worst]))
	credible := misfit < math.Log(mostRatio) && (unit == "µm" || unit == arcseconds) &&
		float64(len(p.Data)) < maxSamples*step[0]*step[1]*step[2]
	switch {
	case o.Condition && credible && misfit > 0.02:
		p.resample([3]float64{}, step)
		p.notef("the PSF was resampled from %s to the image's %s", spacingText(ours, unit), spacingText(theirs, unit))
		floats.Mul(p.voxel[:], step[:])
	case misfit > 0.1:
		advice := ""
		if credible {
			advice = "; condition it to resample it"
		}
		p.warnf("the PSF is sampled every %.4g %s along %c, but the image every %.4g %s%s",
			ours[worst], unit, "ZYX"[worst], theirs[worst], unit, advice)
	}
	return nil
}

func (p *PSF) takeFocalPlane() error {
	m := p.image()
	z := spot.Brightest(m)[0]
	p.notef("the image is one plane, so only the PSF's focal plane is used")
	p.set(m.Crop(m.Box().Plane(0, z)))
	p.voxel[0] = 0
	return p.normalise()
}
