package psf

import "math"

func airy(a *arguments) *PSF {
	radius, hole, n := a.positive("radius"), a.numberOr("obscuration", 0), a.subsamples()
	if hole < 0 || hole >= 1 {
		a.failf("obscuration must be at least 0 and below 1")
	}
	p := a.grid(2, [3]float64{0, airyReach * radius, airyReach * radius})
	if p == nil {
		return nil
	}
	p.fillRadially(evenly(n), [2]float64{1, 1}, func(r float64) []float64 {
		v := firstDarkRing * r / radius
		amplitude := jinc(v) - hole*hole*jinc(hole*v)
		return []float64{amplitude * amplitude}
	})
	return p
}

func jinc(v float64) float64 {
	if v == 0 {
		return 1
	}
	return 2 * math.J1(v) / v
}

// objective is a microscope's lens. The wavelength is in micrometres, in vacuum.
type objective struct {
	na, wavelength, index float64
}

// radial and axial return the optical coordinates v and u of Born and Wolf.
func (o objective) radial(r float64) float64 { return 2 * math.Pi / o.wavelength * o.na * r }
func (o objective) axial(z float64) float64 {
	return 2 * math.Pi / o.wavelength * o.na * o.na / o.index * z
}

// bornWolf is the scalar, paraxial intensity |2 ∫ J0(v t) exp(-i u t²/2) t dt|² over the pupil's radius t.
func bornWolf(a *arguments) *PSF {
	var lens objective
	lens.na, lens.index = a.aperture()
	lens.wavelength = a.wavelength("wavelength")
	voxel, rank := a.voxel()
	n := a.subsamples()
	p := a.grid(rank, lens.reach(a, voxel))
	if p == nil {
		return nil
	}
	middle := p.Extent[0] / 2
	nodes := 20 + (lens.radial(p.farthest(voxel))+lens.axial(float64(middle)*voxel[0]))/2
	if !(nodes < mostNodes) {
		a.failf("voxels of %.4g µm are too large for this wavelength; write nanometres as 130nm", max(voxel[0], voxel[2]))
		return nil
	}
	t, weights := legendre(int(nodes), 1)
	rings := pupil{make([]float64, len(t)), weights}
	for i := range t {
		rings.frequency[i] = lens.radial(t[i])
		rings.area[i] *= 2 * t[i]
	}
	p.fillRadially(evenly(n), [2]float64{voxel[1], voxel[2]}, rings.intensity(p.Extent[0], func(ring, plane int) float64 {
		return -lens.axial(float64(plane-middle)*voxel[0]) * t[ring] * t[ring] / 2
	}).memoised())
	a.setVoxel(p, voxel)
	return p
}

// reach is the default half-size: wide enough for the cone of light in the farthest plane.
func (o objective) reach(a *arguments, voxel [3]float64) [3]float64 {
	ring := firstDarkRing / o.radial(1)
	planes := math.Ceil(a.withinImage(axialReach*4*math.Pi/o.axial(1), 0, voxel)[0])
	reach := a.withinImage(0, max(airyReach*ring, planes*voxel[0]*o.na/o.index+2*ring), voxel)
	reach[0] = planes
	return reach
}
