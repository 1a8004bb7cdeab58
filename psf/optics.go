package psf

import "math"

const (
	// firstDarkRing is the first zero of J1.
	firstDarkRing = 3.8317059702075125
	// airyReach is the default radius of an Airy pattern, in first dark rings. It holds 98% of the light.
	airyReach = 8
	// axialReach is the default half-depth of a widefield PSF, in first axial zeros.
	axialReach = 8
)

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
	}).remembered())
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

// withinImage turns a reach in micrometres into voxels, and no more of them than the image has use for.
func (a *arguments) withinImage(depth, radius float64, voxel [3]float64) [3]float64 {
	reach := [3]float64{0, radius / voxel[1], radius / voxel[2]}
	if voxel[0] > 0 {
		reach[0] = depth / voxel[0]
	}
	if image := a.imageExtent(); image[0] > 0 {
		for axis, most := range [3]int{image[0] - 1, image[1] / 2, image[2] / 2} {
			reach[axis] = min(reach[axis], float64(most))
		}
	}
	return reach
}

// farthest bounds the distance of any part of a pixel from the optical axis.
func (p *PSF) farthest(voxel [3]float64) float64 {
	return math.Hypot(float64(p.Extent[1]/2+1)*voxel[1], float64(p.Extent[2]/2+1)*voxel[2])
}

// aperture returns the numerical aperture and the immersion's refractive index.
func (a *arguments) aperture() (na, index float64) {
	na, index = a.positive("na"), a.positive("index")
	if na > index {
		a.failf("the NA %g exceeds the refractive index %g", na, index)
	}
	return na, index
}

// wavelength returns a wavelength in micrometres.
func (a *arguments) wavelength(name string) float64 {
	wavelength := a.lengths(name, 1, "nm")[0]
	if wavelength < 0.05 {
		a.failf("a wavelength of %g nm is not light; write it as 520nm or 0.52um", wavelength*1e3)
	}
	return wavelength
}

func (a *arguments) setVoxel(p *PSF, voxel [3]float64) {
	p.voxel = voxel
	if !a.has("voxel") {
		p.notef("the PSF takes the image's voxel size, %s", spacingText(voxel, "µm"))
	}
}

// voxel returns the size of a voxel in micrometres, and whether the PSF has two axes or three.
func (a *arguments) voxel() (voxel [3]float64, rank int) {
	voxel, rank = voxelOf(a.Image), 2
	if a.imageExtent()[0] > 1 {
		rank = 3
	}
	if a.has("voxel") {
		given := a.lengths("voxel", 3, "um")
		voxel = alongAxes(given, max(rank, 2))
		if a.rank() == 0 && len(given) == 3 {
			rank = 3
		}
	}
	if voxel[1] <= 0 || voxel[2] <= 0 || rank == 3 && voxel[0] <= 0 {
		example := map[int]string{2: "130nm", 3: "300x130x130nm"}[rank]
		a.failf("the voxel size is not known%s; add it, as in voxel=%s", a.forImage(), example)
		return [3]float64{1, 1, 1}, rank
	}
	if rank == 2 {
		voxel[0] = 0
	}
	return voxel, rank
}
