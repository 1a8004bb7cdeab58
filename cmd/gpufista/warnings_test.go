package main

import (
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
)

func TestValuesThatFloat32LosesAreWarnedOf(t *testing.T) {
	d := newDesk(t)
	for _, c := range []struct {
		offset, scale float64
		lost          bool
	}{{0, 1e-60, true}, {1e12, 1, true}, {3e4, 1, false}, {0, 1e-30, false}, {1e12, 0, false}} {
		d.save("in.npy", raster.Float64, plane(8, 8, func(y, x int) float64 { return c.offset + c.scale*float64(y+x) }), 8, 8)
		_, messages := d.run("denoise @in.npy --lambda 0 -o @out.npy --backend cpu")
		if strings.Contains(messages, "--dtype float64") != c.lost {
			t.Errorf("%+v: %s", c, messages)
		}
	}
}

func TestAGapAboveOneIsNotPrinted(t *testing.T) {
	d := newDesk(t)
	d.save("in.npy", raster.Uint8, noisyCrop(), 64, 64)
	_, messages := d.run("denoise @in.npy --lambda 1e9 --max-iter 1 -o @out.npy --backend cpu")
	d.mentions([]string{messages}, "no useful bound")
}

func TestLevelsFarBeyondTheImageAreWarnedOf(t *testing.T) {
	d := newDesk(t)
	d.save("in.npy", raster.Uint8, make([]float64, 16), 4, 4)
	_, report := d.solve("denoise @in.npy --lambda 1 --prior wavelet --levels 4")
	d.mentions(report.Warnings, "pad each axis to 16")
}

func TestARegressionOverTheBudgetIsWarnedOf(t *testing.T) {
	d := newDesk(t)
	d.save("x.npy", raster.Uint8, noisyCrop(), 64, 64)
	d.save("y.npy", raster.Uint8, noisyCrop()[:64], 64)
	_, messages := d.run("fit @x.npy @y.npy --l1 1e9 --memory 1KiB -o @w.npy --backend cpu")
	d.mentions([]string{messages}, "cannot be tiled")
}
