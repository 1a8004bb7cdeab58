package psf

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// diffraction is the integral of Gibson and Lanni as their paper has it, by the midpoint rule. Each layer is a
// thickness and an index, and a negative thickness is the design's.
func diffraction(na, wavelength, r float64, layers ...[2]float64) float64 {
	const rings = 4000
	k, sum := 2*math.Pi/wavelength, 0i
	for i := range rings {
		rho, path := (float64(i)+0.5)/rings, 0.0
		for _, l := range layers {
			path += l[0] * math.Sqrt(l[1]*l[1]-na*na*rho*rho)
		}
		sum += cmplx.Rect(math.J0(k*na*r*rho)*rho, k*path)
	}
	return math.Pow(cmplx.Abs(sum), 2)
}

// agree holds a PSF to a function of z and r in micrometres, once both are scaled to a peak of one.
func agree(t *testing.T, description string, tolerance float64, f func(z, r float64) float64) {
	t.Helper()
	p := mustMake(t, description, Options{})
	want, known := make([]float64, len(p.Data)), map[[2]float64]float64{}
	p.each(func(i int, at [3]int) {
		key := [2]float64{float64(at[0]) * p.voxel[0], math.Sqrt(float64(at[1]*at[1]+at[2]*at[2])) * p.voxel[2]}
		if _, ok := known[key]; !ok {
			known[key] = f(key[0], key[1])
		}
		want[i] = known[key]
	})
	floats.Scale(1/slices.Max(want), want)
	floats.Scale(1/slices.Max(p.Data), p.Data)
	near(t, description+": the largest difference", floats.Distance(p.Data, want, math.Inf(1)), 0, tolerance)
}

func TestGibsonLanniMatchesItsDefinition(t *testing.T) {
	const grid = ",520nm,1.515,250x65x65nm,9x11x11"
	agree(t, "gibson-lanni:1.4"+grid, 2e-4, func(z, r float64) float64 { return diffraction(1.4, 0.52, r, [2]float64{z, 1.515}) })
	agree(t, "gibson-lanni:1.2"+grid+",sample=1.33,depth=10um,focus=-12,scan=out", 2e-4, func(z, r float64) float64 {
		return diffraction(1.2, 0.52, r, [2]float64{z - 12, 1.515}, [2]float64{10, 1.33})
	})
	// Rays beyond the critical angle do not reach the lens.
	agree(t, "gibson-lanni:1.4"+grid+",sample=1.33,depth=2um,focus=-2.5", 2e-4, func(z, r float64) float64 {
		return diffraction(1.33, 0.52, r, [2]float64{-z - 2.5, 1.515}, [2]float64{2, 1.33})
	})
	agree(t, "gibson-lanni:0.9,520nm,1,250x65x65nm,9x11x11,glass=180um,focus=-6", 2e-4, func(z, r float64) float64 {
		return diffraction(0.9, 0.52, r, [2]float64{-z - 6, 1}, [2]float64{10, 1.515})
	})
}

func TestAnAberratedPSFIsCentredOnItsBrightestPlane(t *testing.T) {
	for _, mount := range []string{"sample=1.33,depth=20um", "sample=1.47,depth=30um,scan=out", "glass=150um,glass-index=1.6"} {
		p := mustMake(t, "gibson-lanni:1.3,520nm,1.515,200x80x80nm,61x9x9,"+mount, Options{})
		if p.at(0, 0) != slices.Max(p.Data) {
			t.Errorf("%s: the peak is in plane %d", mount, floats.MaxIdx(p.Data)/81)
		}
	}
}

func airyAt(na, wavelength, r float64) float64 {
	if v := 2 * math.Pi * na * r / wavelength; v > 0 {
		return math.Pow(2*math.J1(v)/v, 2)
	}
	return 1
}

func TestConfocalMatchesClosedForms(t *testing.T) {
	const lens = "confocal:1.2,488nm,560nm,1.33,voxel=30nm,size=21,pinhole="
	agree(t, lens+"0", 3e-4, func(_, r float64) float64 { return airyAt(1.2, 0.488, r) * airyAt(1.2, 0.56, r) })
	agree(t, lens+"40", 3e-4, func(_, r float64) float64 { return airyAt(1.2, 0.488, r) })
	// One Airy unit, summed over a grid.
	const radius, fine = 0.61 * 0.56 / 1.2, 100
	oneUnit := func(_, r float64) (sum float64) {
		for i := range 4 * fine * fine {
			if y, x := (float64(i/(2*fine)-fine)+0.5)/fine, (float64(i%(2*fine)-fine)+0.5)/fine; y*y+x*x < 1 {
				sum += airyAt(1.2, 0.56, math.Hypot(y*radius, x*radius-r))
			}
		}
		return sum * airyAt(1.2, 0.488, r)
	}
	agree(t, lens+"1", 1e-3, oneUnit)
	agree(t, lens+"569nm", 1e-3, oneUnit)
	agree(t, "confocal:1.2,488nm,560nm,1.33,0,200x40x40nm,7x5x5", 3e-4, func(z, r float64) float64 {
		return diffraction(1.2, 0.488, r, [2]float64{z, 1.33}) * diffraction(1.2, 0.56, r, [2]float64{z, 1.33})
	})
}

func TestTwoPhotonIsTheExcitationSquared(t *testing.T) {
	agree(t, "two-photon:1,920nm,1.33,80nm,21", 3e-4, func(_, r float64) float64 { return math.Pow(airyAt(1, 0.92, r), 2) })
}

func TestLightSheetIsTheLensTimesAGaussian(t *testing.T) {
	// A Gaussian beam's intensity falls to 1/e² at wavelength/(π NA) from its axis.
	waist := 0.488 / (math.Pi * 0.1)
	for sheet, sigma := range map[string]float64{"thickness=2um": 2 / 2.35482, "sheet-na=0.1,excitation=488nm": waist / 2} {
		agree(t, "light-sheet:0.8,520nm,1.33,voxel=400x150x150nm,size=9x7x7,"+sheet, 3e-4, func(z, r float64) float64 {
			return diffraction(0.8, 0.52, r, [2]float64{z, 1.33}) * math.Exp(-z*z/(2*sigma*sigma))
		})
	}
}

func TestCoarsePixelsAreIntegrated(t *testing.T) {
	fine := mustMake(t, "gibson-lanni:1.4,520nm,1.515,10nm,175", Options{})
	fine.bin(25)
	coarse := mustMake(t, "gibson-lanni:1.4,520nm,1.515,250nm,7", Options{})
	near(t, "the largest difference", floats.Distance(coarse.Data, fine.Data, math.Inf(1)), 0, 2e-3*coarse.at(0, 0))
}
