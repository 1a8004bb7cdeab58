package psf

import (
	"math"
	"slices"
)

// gaussian is sampled at the pixels' centres. By default it ends at four sigma, rounded.
func gaussian(a *arguments) *PSF {
	given := a.numbers("sigma", 3)
	if slices.Min(given) < 0 {
		a.failf("sigma must not be negative")
	}
	rank := len(given)
	if rank == 1 {
		rank = a.isotropicRank()
	}
	sigma := alongAxes(given, rank)
	var reach [3]float64
	for axis, s := range sigma {
		reach[axis] = math.Round(4 * s)
	}
	p := a.sampled(rank, reach, func(at [3]int) float64 {
		exponent := 0.0
		for axis, d := range at {
			if d != 0 {
				t := float64(d) / sigma[axis]
				exponent -= t * t / 2
			}
		}
		return math.Exp(exponent)
	})
	if p != nil && len(given) == 1 && p.Extent[0] > 1 && a.imageExtent()[0] > 1 {
		p.notef("gaussian:%[1]g also blurs along Z, by %[1]g planes; gaussian:%[1]gx%[1]g blurs each plane alone, "+
			"and gaussian:ZxYxX sets each axis", given[0])
	}
	return p
}

// isotropicRank is the number of axes that a single sigma covers: those of the size, if it names
// several, else those of the image.
func (a *arguments) isotropicRank() int {
	if a.has("size") {
		if n := len(a.numbers("size", 3)); n > 1 {
			return n
		}
	}
	if rank := a.rank(); rank == 1 || rank == 3 && a.imageExtent()[0] > 1 {
		return rank
	}
	return 2
}

// disk gives each pixel the exact area that the disk covers of it.
func disk(a *arguments) *PSF {
	r := a.positive("radius")
	return a.sampled(2, [3]float64{0, max(r-0.5, 0), max(r-0.5, 0)}, func(at [3]int) float64 {
		y, x := math.Abs(float64(at[1])), math.Abs(float64(at[2]))
		if math.Hypot(max(x-0.5, 0), max(y-0.5, 0)) >= r {
			return 0
		}
		return max(diskArea(r, x+0.5, y+0.5)-diskArea(r, x-0.5, y+0.5)-diskArea(r, x+0.5, y-0.5)+diskArea(r, x-0.5, y-0.5), 0)
	})
}

// diskArea is the signed area of the disk within the rectangle from its centre to (x, y).
func diskArea(r, x, y float64) float64 {
	sign := math.Copysign(1, x*y)
	x, y = min(math.Abs(x), r), min(math.Abs(y), r)
	underArc := func(t float64) float64 { return (t*math.Sqrt((r-t)*(r+t)) + r*r*math.Asin(t/r)) / 2 }
	knee := min(x, math.Sqrt((r-y)*(r+y)))
	return sign * (knee*y + underArc(x) - underArc(knee))
}

// motion gives each pixel the length of the path that lies in it.
func motion(a *arguments) *PSF {
	half := a.positive("length") / 2
	sin, cos := math.Sincos(math.Mod(a.numberOr("angle", 0), 360) * math.Pi / 180)
	direction := [3]float64{0, -sin, cos} // Rows run downwards.
	var reach [3]float64
	for axis, d := range direction {
		reach[axis] = max(half*math.Abs(d)-0.5-1e-9, 0)
	}
	return a.sampled(2, reach, func(at [3]int) float64 {
		enter, leave := -half, half
		for axis, d := range direction {
			t0, t1 := (float64(at[axis])-0.5)/d, (float64(at[axis])+0.5)/d
			enter, leave = max(enter, min(t0, t1)), min(leave, max(t0, t1))
		}
		return max(leave-enter, 0)
	})
}

// moffat by default holds 99.5% of the light, unless the wings reach beyond eight widths.
func moffat(a *arguments) *PSF {
	fwhm, beta := a.positive("fwhm"), a.numberOr("beta", 2.5)
	if beta <= 1 {
		a.failf("beta must exceed 1")
		beta = 2
	}
	core := fwhm / (2 * math.Sqrt(math.Expm1(math.Ln2/beta)))
	reach := min(core*math.Sqrt(math.Expm1(-math.Log(0.005)/(beta-1))), 8*fwhm)
	return a.sampled(2, [3]float64{0, reach, reach}, func(at [3]int) float64 {
		t := math.Hypot(float64(at[1]), float64(at[2])) / core
		return math.Exp(-beta * math.Log1p(t*t))
	})
}
