package psf

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/integrate/quad"
)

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
	p.fillRadially(n, [2]float64{1, 1}, func(r float64) []float64 {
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

// fillRadially adds up, over n x n points of each pixel, a function of the distance from the axis.
// It returns the intensities in the focal plane and at each step from it.
func (p *PSF) fillRadially(n int, pixel [2]float64, column func(r float64) []float64) {
	known := map[float64][]float64{}
	position := func(i, sub, axis int) float64 {
		return math.Abs(float64(2*n*(i-p.Extent[1+axis]/2)+2*sub+1-n)) / float64(2*n) * pixel[axis]
	}
	plane := p.Extent[1] * p.Extent[2]
	for i := range plane {
		for sub := range n * n {
			r := math.Hypot(position(i/p.Extent[2], sub/n, 0), position(i%p.Extent[2], sub%n, 1))
			if known[r] == nil {
				known[r] = column(r)
			}
			values := known[r]
			for z := range p.Extent[0] {
				d := z - p.Extent[0]/2
				p.Data[z*plane+i] += values[max(d, -d)]
			}
		}
	}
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
	lens := objective{a.positive("na"), a.lengths("wavelength", 1, "nm")[0], a.positive("index")}
	if lens.na > lens.index {
		a.failf("the NA %g exceeds the refractive index %g", lens.na, lens.index)
	}
	if lens.wavelength < 0.05 {
		a.failf("a wavelength of %g nm is not light; write it as 520nm or 0.52um", lens.wavelength*1e3)
	}
	voxel, rank := a.voxel()
	n := a.subsamples()
	p := a.grid(rank, lens.reach(voxel, rank, a.imageExtent()))
	if p == nil {
		return nil
	}
	farthest := math.Hypot(float64(p.Extent[1]/2+1)*voxel[1], float64(p.Extent[2]/2+1)*voxel[2])
	// Gauss-Legendre is exact to rounding once it has a node for every two radians of the integrand's phase.
	nodes := 20 + (lens.radial(farthest)+lens.axial(float64(p.Extent[0]/2)*voxel[0]))/2
	if !(nodes < 1e4) {
		a.failf("voxels of %.4g µm are too large for this wavelength; write nanometres as 130nm", max(voxel[0], voxel[2]))
		return nil
	}
	p.fillRadially(n, [2]float64{voxel[1], voxel[2]}, lens.columns(int(nodes), p.Extent[0]/2+1, voxel[0]))
	p.voxel = voxel
	if !a.has("voxel") {
		p.notef("the PSF takes the image's voxel size, %s", voxelText(voxel))
	}
	return p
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

// reach is the default half-size: wide enough for the cone of light in the farthest plane, and no
// larger than the image has use for.
func (o objective) reach(voxel [3]float64, rank int, image [3]int) (reach [3]float64) {
	within := func(r float64, most int) float64 {
		if image[0] == 0 {
			return r
		}
		return min(r, float64(most))
	}
	ring := firstDarkRing / o.radial(1)
	radius := airyReach * ring
	if rank == 3 {
		reach[0] = within(math.Ceil(axialReach*4*math.Pi/o.axial(voxel[0])), image[0]-1)
		radius = max(radius, reach[0]*voxel[0]*o.na/o.index+2*ring)
	}
	for axis := 1; axis < 3; axis++ {
		reach[axis] = within(radius/voxel[axis], image[axis]/2)
	}
	return reach
}

// columns returns the function that gives the intensity at a radius in so many planes from the focus.
func (o objective) columns(nodes, planes int, step float64) func(r float64) []float64 {
	t, weight := make([]float64, nodes), make([]float64, nodes)
	quad.Legendre{}.FixedLocations(t, weight, 0, 1)
	pupil := make([]complex128, nodes*planes)
	for i := range pupil {
		j, z := i/planes, float64(i%planes)*step
		pupil[i] = cmplx.Rect(2*t[j]*weight[j], -o.axial(z)*t[j]*t[j]/2)
	}
	return func(r float64) []float64 {
		field := make([]complex128, planes)
		for j := range nodes {
			bessel := complex(math.J0(o.radial(r)*t[j]), 0)
			for z := range field {
				field[z] += bessel * pupil[j*planes+z]
			}
		}
		intensity := make([]float64, planes)
		for z, f := range field {
			intensity[z] = real(f)*real(f) + imag(f)*imag(f)
		}
		return intensity
	}
}
