package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/testkit/sample"
	"github.com/gpufista/gpufista/raster"
)

func when(condition bool, value float64) float64 {
	if condition {
		return value
	}
	return 0
}

func TestFieldFaultZerosStayZeros(t *testing.T) {
	onBothBackends(t, func(d *desk) {
		zeros := make([]float64, 24*24)
		d.save("zeros.npy", raster.Float32, zeros, 24, 24)
		d.save("block.npy", raster.Float32, plane(24, 24, func(y, x int) float64 { return when(y/4 == 3 && x/4 == 3, 100) }), 24, 24)
		for _, flags := range []string{"", "--lambda 0.01", "--solver rl"} {
			model := " --psf gaussian:1,5 --noise poisson " + flags
			got, _ := d.solve("deblur @zeros.npy" + model)
			d.near("zeros "+flags, got, zeros, 0)

			got, _ = d.solve("deblur @block.npy" + model)
			d.near("the rows far from the block "+flags, got[:6*24], zeros[:6*24], 1e-3)
			if flux := floats.Sum(got); !(math.Abs(flux/1600-1) < 0.1) {
				d.Errorf("%s: the flux is %v, want about 1600", flags, flux)
			}
		}
	})
}

// Each half of a step of width 2n moves by lambda/n towards the other.
func TestFieldFaultLambdaMeansOneThing(t *testing.T) {
	d := newDesk(t)
	d.save("step.npy", raster.Float64, plane(6, 20, func(_, x int) float64 { return when(x >= 10, 8) }), 6, 20)
	d.save("none.npy", raster.Uint8, make([]float64, 6*20), 6, 20)
	d.save("point.npy", raster.Float64, []float64{1}, 1, 1)
	for _, verb := range []string{"denoise", "deblur --psf @point.npy", "inpaint --mask @none.npy", "upscale --factor 1"} {
		for _, lambda := range []float64{1, 10, 100} {
			got, _ := d.solve(fmt.Sprintf("%s @step.npy --lambda %v --tol 1e-7", verb, lambda))
			move := min(lambda/10, 4)
			d.near(verb, got, plane(6, 20, func(_, x int) float64 { return move + when(x >= 10, 8-2*move) }), 0.01)
		}
	}
}

// noisyCrop is a 64x64 piece of the photograph with noise, in whole numbers from 0 to 255.
func noisyCrop() []float64 {
	camera, random := sample.Camera(), rand.New(rand.NewPCG(1, 0))
	return plane(64, 64, func(y, x int) float64 {
		return min(max(math.Round(30+0.7*camera.Data[(120+y)*512+220+x]+10*random.NormFloat64()), 0), 255)
	})
}

func TestFieldFaultDefaultsSuitEveryValueRange(t *testing.T) {
	d := newDesk(t)
	picture := noisyCrop()
	d.save("in.npy", raster.Uint8, picture, 64, 64)
	for _, verb := range []string{"denoise", "deblur --psf gaussian:1"} {
		want, _ := d.solve(verb + " @in.npy")
		if floats.Distance(want, picture, 2)/64 < 3 {
			t.Fatalf("%s has hardly changed the picture", verb)
		}
		for kind, scale := range map[raster.Type]float64{raster.Uint16: 257, raster.Float32: 1.0 / 255, raster.Float64: 1e-20} {
			d.save("scaled.npy", kind, floats.ScaleTo(make([]float64, len(picture)), scale, picture), 64, 64)
			got, _ := d.solve(verb + " @scaled.npy")
			floats.Scale(1/scale, got)
			d.near(fmt.Sprint(verb, " ", kind), got, want, 0.25)
		}
	}
}

func TestFieldFaultOutputIsNotStretched(t *testing.T) {
	onBothBackends(t, func(d *desk) {
		ramp := plane(16, 33, func(y, x int) float64 { return float64(1000 + 120*(33*y+x)) })
		d.save("ramp.png", raster.Uint16, ramp, 16, 33)
		d.save("point.npy", raster.Float32, []float64{7}, 1, 1)
		for _, flags := range []string{"-o @out.png", "-o @out.png --noise poisson", "-o @out.png --noise poisson --gain 3 --offset 90"} {
			d.run("deblur @ramp.png --psf @point.npy --lambda 0 " + flags + " " + d.flags)
			d.near(flags, d.load("out.png"), ramp, 0)
		}
	})
}

func TestFieldFaultEvenPSFDoesNotShift(t *testing.T) {
	onBothBackends(t, func(d *desk) {
		for _, size := range [][2]int{{3, 3}, {4, 4}, {4, 5}} {
			h, w := size[0], size[1]
			kernel := plane(h, w, func(y, x int) float64 { return float64(1+y+2*x) + when(y == h/2 && x == w/2, 200) })
			floats.Scale(1/floats.Sum(kernel), kernel)
			d.save("psf.npy", raster.Float64, kernel, h, w)
			// A point at (7, 8) is imaged as the PSF itself, with its index size/2 there.
			d.save("seen.npy", raster.Float64, plane(15, 17, func(y, x int) float64 {
				if y, x = y-7+h/2, x-8+w/2; y < 0 || y >= h || x < 0 || x >= w {
					return 0
				}
				return kernel[y*w+x]
			}), 15, 17)
			for _, boundary := range []string{"extend", "reflect", "periodic"} {
				got, _ := d.solve("deblur @seen.npy --psf @psf.npy --lambda 1e-4 --boundary " + boundary)
				d.near(fmt.Sprint(size, boundary), got, plane(15, 17, func(y, x int) float64 { return when(y == 7 && x == 8, 1) }), 0.01)
			}
		}
	})
}

func TestFieldFaultOffCentrePSFIsNamedAndRecentred(t *testing.T) {
	d := newDesk(t)
	spot := func(n, cy, cx int) []float64 {
		return plane(n, n, func(y, x int) float64 {
			dy, dx := float64((y-cy+n+n/2)%n-n/2), float64((x-cx+n+n/2)%n-n/2)
			return math.Exp(-(dy*dy + dx*dx) / 2)
		})
	}
	d.save("seen.npy", raster.Float64, spot(31, 15, 15), 31, 31)
	for _, c := range []struct {
		y, x   int
		offset string
	}{{10, 5, "+3"}, {0, 0, "corners"}} {
		d.save("psf.npy", raster.Float64, spot(15, c.y, c.x), 15, 15)
		const line = "deblur @seen.npy --psf @psf.npy --lambda 1e-3 --max-iter 60"
		_, report := d.solve(line)
		d.mentions(report.Warnings, c.offset)
		d.mentions(report.Warnings, "--recentre-psf")
		got, _ := d.solve(line + " --recentre-psf")
		if peak := floats.MaxIdx(got); peak != 15*31+15 {
			t.Errorf("PSF at (%d, %d): the spot moved to (%d, %d)", c.y, c.x, peak/31, peak%31)
		}
	}
}

func TestFieldFaultBordersDoNotRing(t *testing.T) {
	onBothBackends(t, func(d *desk) {
		// A symmetric blur leaves a ramp as it is, so this is a crop of a larger blurred ramp.
		ramp := plane(32, 40, func(y, x int) float64 { return float64(100 + 3*x + 2*y) })
		d.save("ramp.npy", raster.Float32, ramp, 32, 40)
		// Ringing makes a rising row fall somewhere, as it does when a mirror is assumed.
		for flags, rings := range map[string]bool{"": false, "--boundary reflect": true} {
			got, _ := d.solve("deblur @ramp.npy --psf gaussian:2 --lambda 0.01 --max-iter 600 " + flags)
			fall := slices.Max(plane(32, 39, func(y, x int) float64 { return got[y*40+x] - got[y*40+x+1] }))
			if fall > 0.05 != rings {
				d.Errorf("%q: a row falls by %v", flags, fall)
			}
			d.near("the middle of the ramp", got[16*40+8:][:24], ramp[16*40+8:][:24], 1.5)
		}

		flat := slices.Repeat([]float64{77}, 32*40)
		d.save("flat.npy", raster.Float32, flat, 32, 40)
		for _, noise := range []string{"gaussian", "poisson"} {
			got, _ := d.solve("deblur @flat.npy --psf gaussian:2 --noise " + noise)
			d.near("the constant", got, flat, 1e-3)
		}
	})
}

// The conformance suite holds the devices to the same blur.
func TestFieldFaultPSFDeeperThanTheStack(t *testing.T) {
	d := newDesk(t)
	// Nine planes of 5x5, brighter above the middle than below.
	kernel := plane(9, 25, func(z, i int) float64 { return float64(1+z+i%5) + when(z == 4 && i == 12, 2000) })
	floats.Scale(1/floats.Sum(kernel), kernel)
	d.save("psf.npy", raster.Float64, kernel, 9, 5, 5)
	// A point in the middle of three planes is imaged as the PSF's middle three.
	d.save("seen.npy", raster.Float64, floats.ScaleTo(make([]float64, 75), 1000, kernel[3*25:6*25]), 3, 5, 5)
	got, _ := d.solve("deblur @seen.npy --psf @psf.npy --noise poisson --lambda 1e-3")
	point := plane(3, 25, func(z, i int) float64 { return when(z == 1 && i == 12, 1000) })
	d.near("the point", got, point, 20)
}

func TestFieldFaultNaNIsMissingData(t *testing.T) {
	onBothBackends(t, func(d *desk) {
		halves := plane(16, 16, func(_, x int) float64 { return 50 + when(x >= 8, 40) })
		flawed := slices.Clone(halves)
		flawed[3*16+3], flawed[12*16+12] = math.NaN(), math.Inf(1)
		d.save("flawed.npy", raster.Float32, flawed, 16, 16)
		for _, verb := range []string{"denoise", "denoise --noise poisson", "deblur --psf gaussian:0.3"} {
			got, report := d.solve(verb + " @flawed.npy --lambda 0.02")
			d.near(verb, got, halves, 1)
			if report.Missing != 2 {
				d.Errorf("%s: %d missing samples, want 2", verb, report.Missing)
			}
			d.mentions(report.Warnings, "2 samples are NaN or infinite")
		}
	})
}
