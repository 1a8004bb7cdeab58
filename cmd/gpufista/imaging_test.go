package main

import (
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/raster"
)

func TestReportHasThePromisedFields(t *testing.T) {
	onBothBackends(t, func(d *desk) {
		d.save("in.npy", raster.Uint8, noisyCrop(), 64, 64)
		_, report := d.solve("denoise @in.npy --lambda 10")
		text, err := os.ReadFile(d.path("report.json"))
		var fields map[string]any
		if err != nil || json.Unmarshal(text, &fields) != nil {
			d.Fatal(err, string(text))
		}
		for name := range strings.FieldsSeq(`version backend device solver lambda status iterations trials inner_iterations
			objective gap tiles device_bytes bytes_to_device bytes_from_device seconds`) {
			if fields[name] == nil {
				d.Errorf("no %s", name)
			}
		}
		if s := report.Seconds; min(s.Read, s.Setup, s.Solve, s.Write) <= 0 || !strings.HasSuffix(d.flags, string(report.Backend)) {
			d.Errorf("seconds %+v on %s", s, report.Backend)
		}
		// The image goes up once and comes back once.
		const image = 64 * 64 * 4
		if report.Backend == "opencl" && (report.BytesToDevice/image != 1 || report.BytesFromDevice > int64(image+256*report.Trials)) {
			d.Errorf("%d bytes up and %d down in %d trials", report.BytesToDevice, report.BytesFromDevice, report.Trials)
		}
	})
}

func TestVerifyComparesWithTheGoBackend(t *testing.T) {
	rig.RequireOpenCL(t)
	d := newDesk(t)
	d.save("in.npy", raster.Uint8, noisyCrop(), 64, 64)
	reference, onCPU := d.solve("denoise @in.npy --lambda 10")
	d.flags = "--backend opencl"
	got, report := d.solve("denoise @in.npy --lambda 10 --verify")
	v := report.Verification
	if v == nil || !v.Agrees || v.Objective != onCPU.Objective || v.LargestDifference == 0 {
		t.Fatalf("got %+v, and the reference's objective is %v", v, onCPU.Objective)
	}
	d.near("the result", got, reference, float64(v.LargestDifference)+1e-4)
}

func TestPrintedLambdaRepeatsTheResult(t *testing.T) {
	d := newDesk(t)
	d.save("in.npy", raster.Uint8, noisyCrop(), 64, 64)
	_, messages := d.run("denoise @in.npy -o @auto.npy --backend cpu")
	var lambda float64
	if _, err := fmt.Sscanf(messages[strings.LastIndex(messages, "lambda"):], "lambda %g", &lambda); err != nil {
		t.Fatal(err, messages)
	}
	got, _ := d.solve(fmt.Sprint("denoise @in.npy --lambda ", lambda))
	d.near("the result", got, d.load("auto.npy"), 0)
	if _, report := d.solve("denoise @in.npy --strength 2"); !(math.Abs(report.Lambda/lambda-2) < 1e-4) {
		t.Errorf("--strength 2 turns %v into %v", lambda, report.Lambda)
	}
}

func TestPSFWithNaNIsRefused(t *testing.T) {
	d := newDesk(t)
	d.save("in.npy", raster.Uint8, noisyCrop(), 64, 64)
	d.save("psf.npy", raster.Float32, []float64{1, 1, math.NaN(), 1, 1, 1}, 2, 3)
	var messages strings.Builder
	if status := run(t.Context(), d.words("deblur @in.npy --psf @psf.npy -o @out.npy"), io.Discard, &messages); status != exitFailure {
		t.Errorf("exit status %d", status)
	}
	for _, phrase := range []string{"NaN", "2x3", "64x64"} {
		d.mentions([]string{messages.String()}, phrase)
	}
}

func (d *desk) scores(line string) (s scores) {
	d.Helper()
	stdout, _ := d.run("compare --json " + line)
	if err := json.Unmarshal([]byte(stdout), &s); err != nil {
		d.Fatal(err)
	}
	return s
}

func TestCompare(t *testing.T) {
	d := newDesk(t)
	a := noisyCrop()
	b := slices.Clone(a)
	b[100] += 64 // The RMS difference over 64x64 samples is then 1.
	d.save("a.png", raster.Uint8, a, 64, 64)
	d.save("b.npy", raster.Float32, b, 64, 64)
	s := d.scores("@b.npy @a.png")
	if math.Abs(float64(s.PSNR)-20*math.Log10(255)) > 1e-9 || s.Largest != 64 || !(s.SSIM > 0.99 && s.SSIM < 1) {
		t.Errorf("got %+v", s)
	}
	if s := d.scores("@a.png @b.npy --range 10"); math.Abs(float64(s.PSNR)-20) > 1e-9 {
		t.Errorf("with a range of 10: %+v", s)
	}
	stdout, _ := d.run("compare @a.png @a.png")
	d.mentions([]string{stdout}, "Inf dB")
}

func TestDegradeAddsTheNoiseAskedFor(t *testing.T) {
	d := newDesk(t)
	d.save("flat.npy", raster.Float32, slices.Repeat([]float64{60}, 200*200), 200, 200)
	for flags, want := range map[string][2]float64{
		"--sigma 5":                          {60, 25},
		"--noise poisson":                    {60, 60},
		"--noise poisson --gain 4 --sigma 3": {60, 4*60 + 9},
		"--noise poisson --gain 4 --offset 100 --background 5": {180, 16 * 20},
		"--missing 0.25": {45, 3600 * 0.25 * 0.75},
	} {
		d.run("degrade @flat.npy -o @out.npy " + flags)
		if mean, variance := stat.MeanVariance(d.load("out.npy"), nil); math.Abs(mean/want[0]-1) > 0.01 || math.Abs(variance/want[1]-1) > 0.03 {
			t.Errorf("%s: mean %v and variance %v, want %v", flags, mean, variance, want)
		}
	}
	d.run("degrade @flat.npy -o @one.npy --sigma 1 --seed 1")
	d.run("degrade @flat.npy -o @again.npy --sigma 1 --seed 1")
	d.run("degrade @flat.npy -o @two.npy --sigma 1 --seed 2")
	if one := d.load("one.npy"); !slices.Equal(one, d.load("again.npy")) || slices.Equal(one, d.load("two.npy")) {
		t.Error("the seed does not decide the noise")
	}
}

func TestDegradeBlursAndBinsAsDefined(t *testing.T) {
	d := newDesk(t)
	for _, boundary := range []string{"reflect", "periodic"} {
		c := imageCase{Args: []string{"degrade", "blurry-even.npy", "--psf", "psf-skew.npy", "--boundary", boundary, "--factor", "2"}}
		d.run(c.line() + " -o @out.npy --dtype float64")
		definition := definitionOf(t, c.Args)
		d.near(boundary, d.load("out.npy"), definition.bin(definition.blur(definition.file(c.Args[1]))).values, 1e-12)
	}
}

func (d *desk) picture(name string) image.Image {
	d.Helper()
	file, err := os.Open(d.path(name))
	if err != nil {
		d.Fatal(err)
	}
	defer file.Close()
	picture, err := png.Decode(file)
	if err != nil {
		d.Fatal(err)
	}
	return picture
}

func TestDemoImprovesThePhotograph(t *testing.T) {
	d := newDesk(t)
	_, messages := d.run("demo -o @demo.png --original @photo.png")
	var before, after float64
	_, scores, _ := strings.Cut(messages, "noisy: ")
	if _, err := fmt.Sscanf(scores, "PSNR %g dB; restored: PSNR %g dB", &before, &after); err != nil {
		t.Fatal(err, messages)
	}
	if size := d.picture("demo.png").Bounds().Size(); after < before+8 || size.X < 2*512 || d.picture("photo.png").Bounds().Dx() != 512 {
		t.Errorf("%v dB to %v dB, in a picture of %v", before, after, size)
	}
}

func TestConvertPicksAChannel(t *testing.T) {
	d := newDesk(t)
	d.save("in.npy", raster.Uint8, []float64{0, 1, 10, 11, 20, 21, 30, 31}, 2, 2, 1, 2)
	for _, output := range []string{"one.ome.tif", "one.zarr"} {
		d.run("convert @in.npy --axes ZCYX --channel 1 -o @" + output)
		d.near(output, d.load(output), []float64{10, 11, 30, 31}, 0)
	}
}

func TestOutputName(t *testing.T) {
	for input, want := range map[string]string{
		"a/b.png": "b.png", "b.JPG": "b.JPG", "v1.2.npy": "v1.2.npy", "b.bmp": "b.png", "cells.lsm": "cells.lsm.tif", "b.zarr/": "b.zarr",
		"b.ome.tif": "b.ome.tif", "m13.fits.gz": "m13.fits", "m13.fits.fz[2]": "m13_2.fits", "m13.fits[SCI]": "m13_SCI.fits",
	} {
		if stem, extension := outputName(input); stem+extension != want {
			t.Errorf("%s gives %s%s, want %s", input, stem, extension, want)
		}
	}
}
