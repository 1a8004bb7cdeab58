package psf

const (
	// firstDarkRing is the first zero of J1.
	firstDarkRing = 3.8317059702075125
	// airyReach is the default radius of an Airy pattern, in first dark rings. It holds 98% of the light.
	airyReach = 8
	// axialReach is the default half-depth of a widefield PSF, in first axial zeros.
	axialReach = 8
)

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

// pinhole returns the pinhole's diameter as projected into the sample. A bare number is in Airy units.
func (a *arguments) pinhole(airyUnit float64) float64 {
	const most = 50
	diameter := airyUnit
	if a.has("pinhole") {
		digits, unit := cutUnit(a.texts["pinhole"], "au")
		if unit == "au" {
			a.texts["pinhole"] = digits
			diameter *= a.numberOr("pinhole", 1)
		} else {
			diameter = a.lengthOr("pinhole", unit, 0)
		}
	}
	if diameter < 0 || diameter > most*airyUnit {
		a.failf("the pinhole must be from 0 to %d Airy units; a length is its diameter over the total magnification", most)
	}
	return diameter
}

// pixelRule integrates over a pixel, unless it samples the finest period at least twice or the user chose.
func (a *arguments) pixelRule(pixel, period float64) (rule pixelRule) {
	// No camera undersamples this much, but a voxel in nanometres that lacks its unit does.
	const mostPeriods = 100
	if pixel > mostPeriods*period {
		a.failf("voxels of %.4g µm are too large for this wavelength; write nanometres as 130nm", pixel)
	}
	if a.has("subsamples") || 2*pixel <= period {
		return evenly(a.subsamples())
	}
	rule.nodes, rule.weights = legendre(int(min(3+3*pixel/period, 2*mostSubsamples)), 1)
	return rule
}
