package psf

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The cover glass that objectives are designed for, in micrometres, and its refractive index.
const (
	designGlass      = 170
	designGlassIndex = 1.515
)

// layer is a slab between the point and the lens. One of negative thickness is in the lens's design, but absent.
type layer struct{ thickness, index float64 }

// microscope is the scalar model of Gibson and Lanni (1992): a lens that looks through immersion, glass and
// sample, each of which may differ from its design. Lengths are in micrometres.
type microscope struct {
	// na is that of the steepest ray that passes all layers.
	na, index float64
	layers    []layer
	// paraxial is the change of the immersion's thickness that brings the point into paraxial focus.
	paraxial float64
	// scan is the sign of the change in the immersion's thickness from one plane to the next.
	scan float64
}

func (a *arguments) microscope() microscope {
	m := microscope{scan: -1}
	m.na, m.index = a.aperture()
	sample, glass := a.positiveOr("sample", m.index), a.positiveOr("glass-index", designGlassIndex)
	m.layers = []layer{{a.lengthOr("depth", "um", 0), sample}}
	if thickness := a.lengthOr("glass", "um", designGlass); thickness != designGlass || glass != designGlassIndex {
		m.layers = append(m.layers, layer{thickness, glass}, layer{-designGlass, designGlassIndex})
	}
	for _, l := range m.layers {
		if l.index < 1 {
			a.failf("a refractive index of %g is below that of vacuum", l.index)
		}
		m.na = min(m.na, l.index)
		m.paraxial -= l.thickness * m.index / l.index
	}
	if a.choice("scan", "in", "out") == "out" {
		m.scan = 1
	}
	return m
}

// path is the optical path difference of the ray of this numerical aperture, with the stage at an offset.
func (m microscope) path(na, stage float64) float64 {
	through := func(l layer) float64 { return l.thickness * (math.Sqrt(max(l.index*l.index-na*na, 0)) - l.index) }
	sum := through(layer{stage, m.index})
	for _, l := range m.layers {
		sum += through(l)
	}
	return sum
}

// intensity returns the image of a point at each stage offset, out to a radius. It is nil if that is out of reach.
func (m microscope) intensity(wavelength float64, stages []float64, radius float64) radial {
	// Substituting NA sin(angle) for the pupil's radius removes the square-root singularity at the critical angle.
	// The number of nodes follows the steepest slope of the integrand's phase.
	k, steepest := 2*math.Pi/wavelength, 0.0
	const probes = 64
	for i := range probes {
		inner, outer := m.na*math.Sin(float64(i)*math.Pi/2/probes), m.na*math.Sin(float64(i+1)*math.Pi/2/probes)
		for _, stage := range []float64{stages[0], stages[len(stages)-1]} {
			steepest = max(steepest, math.Abs(m.path(outer, stage)-m.path(inner, stage))+radius*(outer-inner))
		}
	}
	nodes := 24 + k*steepest*probes/3
	if !(nodes < mostNodes) {
		return nil
	}
	angles, weights := legendre(int(nodes), math.Pi/2)
	rings := pupil{make([]float64, len(angles)), weights}
	for i, angle := range angles {
		rings.frequency[i] = k * m.na * math.Sin(angle)
		rings.area[i] *= math.Sin(2 * angle)
	}
	f := rings.intensity(len(stages), func(ring, plane int) float64 { return k * m.path(rings.frequency[ring]/k, stages[plane]) })
	return f.interpolated(m.cutoffPeriod(wavelength) / samplesPerPeriod)
}

// samplesPerPeriod keeps the error of a radial table under 1e-4 of the peak.
const samplesPerPeriod = 14

// cutoffPeriod is the finest period that the lens passes, which is Abbe's limit.
func (m microscope) cutoffPeriod(wavelength float64) float64 { return wavelength / (2 * m.na) }

// airyRadius is that of the first dark ring.
func (m microscope) airyRadius(wavelength float64) float64 {
	return firstDarkRing / math.Pi * m.cutoffPeriod(wavelength)
}

// axialZero is the distance from an unaberrated focus to the first dark point on the axis.
func (m microscope) axialZero(wavelength float64) float64 {
	return wavelength / (m.index - math.Sqrt(m.index*m.index-m.na*m.na))
}

// aberration is the distance from the paraxial focus to that where the marginal ray has no path difference.
func (m microscope) aberration() float64 {
	here := m.path(m.na, m.paraxial)
	return here / (here - m.path(m.na, m.paraxial+1))
}

// brightest returns the stage offset at which the axis is brightest, a whole number of steps from the paraxial focus.
func (m microscope) brightest(wavelength, step float64) float64 {
	spread, margin := 1.5*m.aberration(), m.axialZero(wavelength)
	first, last := math.Floor((min(spread, 0)-margin)/step), math.Ceil((max(spread, 0)+margin)/step)
	if spread == 0 || !(last-first < mostNodes) {
		return m.paraxial
	}
	stages := floats.Span(make([]float64, int(last-first)+1), m.paraxial+first*step, m.paraxial+last*step)
	f := m.intensity(wavelength, stages, 0)
	if f == nil {
		return m.paraxial
	}
	return stages[floats.MaxIdx(f(0))]
}

// modality is how a kind of microscope turns its lens's images of a point into its PSF.
type modality struct {
	// wavelength sets the size of the PSF, and period is the finest that it holds.
	wavelength, period float64
	// depth and radius bound the default reach, in micrometres, of a PSF that has no cone of light. 0 is no bound.
	depth, radius float64
	// beyond is how far past the PSF's edge compose reads the lens's images.
	beyond float64
	// compose is given the lens's image at any wavelength, and the planes' distances from the focus.
	compose func(lens func(wavelength float64) radial, z []float64) radial
}

// reach is the default half-size in micrometres along Z and across it.
func (m microscope) reach(mode modality, deep bool) (depth, radius float64) {
	// At a high NA the marginal rays spread their light so thinly that the cone is cut at this slope.
	const mostSlope = 2
	ring, spread := m.airyRadius(mode.wavelength), math.Abs(m.aberration())
	if deep {
		depth = axialReach * m.axialZero(mode.wavelength)
	}
	if mode.depth > 0 {
		depth = min(depth, mode.depth)
	}
	slope := min(math.Tan(math.Asin(m.na/m.index)), mostSlope)
	radius = max(airyReach*ring, (depth+spread/2)*slope+2*ring)
	if mode.radius > 0 {
		radius = min(radius, mode.radius+spread/2)
	}
	return depth + spread, radius
}

// render samples the PSF of a modality about its best focus.
func (m microscope) render(a *arguments, mode modality) *PSF {
	voxel, rank := a.voxel()
	depth, radius := m.reach(mode, rank == 3)
	rule := a.pixelRule(max(voxel[1], voxel[2]), mode.period)
	p := a.grid(rank, a.withinImage(depth, radius, voxel))
	if p == nil {
		return nil
	}
	step := voxel[0]
	if rank == 2 {
		step = m.axialZero(mode.wavelength) / 16
	}
	focus := m.brightest(mode.wavelength, step)
	if a.has("focus") {
		focus = a.signedLengths("focus", 1, "um")[0]
	}
	z, stages := make([]float64, p.Extent[0]), make([]float64, p.Extent[0])
	for i := range z {
		z[i] = float64(i-len(z)/2) * voxel[0]
		stages[i] = focus + m.scan*z[i]
	}
	f := mode.compose(func(wavelength float64) radial {
		image := m.intensity(wavelength, stages, p.farthest(voxel)+mode.beyond)
		if image == nil {
			a.failf("its voxels, depth or pinhole are too large for this wavelength; write nanometres as 130nm")
		}
		return image
	}, z)
	if a.problem != "" {
		return nil
	}
	p.fillRadially(rule, [2]float64{voxel[1], voxel[2]}, f)
	a.setVoxel(p, voxel)
	if m.aberration() != 0 && !a.has("focus") {
		p.notef("the PSF is centred on its brightest plane, at focus=%.4gum", focus)
	}
	if len(rule.nodes) > 1 && !a.has("subsamples") {
		p.notef("the pixels are coarser than the optics resolve, so the PSF is integrated over each")
	}
	return p
}
