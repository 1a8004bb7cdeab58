package main

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"image"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/raster"
)

// blob is a Gaussian source: its row, its column, its standard deviation and its peak.
type blob [4]float64

const sky = 800

// blobs returns an image of sources on the sky, as a Gaussian blur of this sigma shows them.
func blobs(height, width int, blur float64, sources ...blob) []float64 {
	return plane(height, width, func(y, x int) float64 {
		level := float64(sky)
		for _, s := range sources {
			dy, dx, variance := float64(y)-s[0], float64(x)-s[1], s[2]*s[2]+blur*blur
			level += s[3] * s[2] * s[2] / variance * math.Exp(-(dy*dy+dx*dx)/(2*variance))
		}
		return level
	})
}

func counted(means []float64) []float64 {
	counts, random := make([]float64, len(means)), rand.NewPCG(1, 2)
	for i, mean := range means {
		counts[i] = distuv.Poisson{Lambda: mean, Src: random}.Rand()
	}
	return counts
}

const flawSide = 48

var someCells = []blob{{10, 20, 2.5, 5000}, {36, 14, 3, 2700}, {30, 36, 2, 3600}, {9, 40, 3, 2100}}

// saveFITS writes 16-bit samples under a header that has these cards too.
func (d *desk) saveFITS(name string, samples []float64, shape []int, cards ...string) {
	d.Helper()
	header := []string{"SIMPLE=T", "BITPIX=16", fmt.Sprint("NAXIS=", len(shape))}
	for axis := range shape {
		header = append(header, fmt.Sprintf("NAXIS%d=%d", axis+1, shape[len(shape)-1-axis]))
	}
	var text string
	for _, card := range append(header, cards...) {
		key, value, _ := strings.Cut(card, "=")
		text += fmt.Sprintf("%-8s= %20s%50s", key, value, "")
	}
	file := fmt.Appendf(nil, "%-2880s", text+"END")
	for _, v := range samples {
		file = binary.BigEndian.AppendUint16(file, uint16(v))
	}
	if err := os.WriteFile(d.path(name), append(file, make([]byte, (2880-len(file)%2880)%2880)...), 0o666); err != nil {
		d.Fatal(err)
	}
}

// flaw spoils the samples for which it returns a value, and is known by a number in a mask and a phrase.
type flaw struct {
	kind   float64
	phrase string
	value  func(y, x int, sound float64) (float64, bool)
}

var flawsOfEachKind = map[string]flaw{
	"clipping": {1, "clipped at 4095", func(_, _ int, sound float64) (float64, bool) { return 4095, sound >= 4095 }},
	"hot pixels and a ray": {2, "hot pixels", func(y, x int, _ float64) (float64, bool) {
		return float64(19000 + 100*x), y == 22 && x%20 == 5 || x == y-16 && y > 38 && y < 44
	}},
	"dead pixels": {3, "dead pixels", func(y, x int, _ float64) (float64, bool) { return 0, y == 22 && x%20 == 5 }},
	"padding":     {4, "constant padding", func(y, x int, _ float64) (float64, bool) { return 0, 5*x < flawSide-y }},
}

// spoil returns the flawed samples, and the mask that should be found.
func (f flaw) spoil(sound []float64, width int) (flawed, mask []float64) {
	flawed, mask = slices.Clone(sound), make([]float64, len(sound))
	for i, v := range sound {
		if value, spoils := f.value(i/width%flawSide, i%width, v); spoils {
			flawed[i], mask[i] = value, f.kind
		}
	}
	return flawed, mask
}

func TestAFlawSpoilsNeitherTheRestNorTheEstimates(t *testing.T) {
	truth := blobs(flawSide, flawSide, 0, someCells...)
	for axes, planes := range map[string]int{"YX": 1, "ZYX": 2, "TYX": 2} {
		d, shape := newDesk(t), []int{planes, flawSide, flawSide}[3-len(axes):]
		command := "restore @in.npy --psf gaussian:1.2x1.2 --prior hessian --mask-out @mask.npy --axes " + axes
		sound := counted(slices.Repeat(blobs(flawSide, flawSide, 1.2, someCells...), planes))
		d.save("in.npy", raster.Uint16, sound, shape...)
		best, bestReport := d.solve(command)
		for name, f := range flawsOfEachKind {
			flawed, mask := f.spoil(sound, flawSide)
			d.save("in.npy", raster.Uint16, flawed, shape...)
			got, report := d.solve(command)
			d.near(axes+", the mask of "+name, d.load("mask.npy"), mask, 0)
			d.mentions(report.Notes, fmt.Sprintf("%v samples are %s", floats.Sum(mask)/f.kind, f.phrase))
			var squares, bestSquares float64
			for i, kind := range mask {
				if want := truth[i%len(truth)]; kind == 0 {
					squares, bestSquares = squares+(got[i]-want)*(got[i]-want), bestSquares+(best[i]-want)*(best[i]-want)
				} else if kind == 4 && got[i] != 0 {
					t.Fatalf("%s: the padding became %v", axes, got[i])
				}
			}
			worse, noise := math.Sqrt(squares/bestSquares), report.Noise[0].Sigma/bestReport.Noise[0].Sigma
			// Clipping hides the brightest cell, which has its say in lambda.
			lambda := float64(report.Lambda / bestReport.Lambda)
			steered := math.Abs(noise-1) > 0.1 || f.kind != 1 && math.Abs(math.Log2(lambda)) > 1
			if worse > 1.2 || steered || len(report.Warnings) > 0 {
				t.Errorf("%s, %s: the error is %.2f times as large, the noise %.2f and lambda %.2f; %q",
					axes, name, worse, noise, lambda, report.Warnings)
			}
		}
	}
}

func TestTheReleasedVerbsAndInfoNameAFlawAndItsCure(t *testing.T) {
	d := newDesk(t)
	for _, f := range flawsOfEachKind {
		flawed, mask := f.spoil(counted(blobs(flawSide, flawSide, 1.2, someCells...)), flawSide)
		d.save("in.tif", raster.Uint16, flawed, flawSide, flawSide)
		finding := fmt.Sprintf("%v samples are %s", floats.Sum(mask)/f.kind, f.phrase)
		_, report := d.solve("deblur @in.tif --psf gaussian:1.2 --lambda 1 --max-iter 20")
		d.mentions(report.Warnings[:1], finding)
		d.mentions(report.Warnings[:1], "--mask auto")
		if text := strings.Join(report.Warnings, "\n"); strings.Contains(text, "PSF") || report.Flaws.Masked {
			t.Errorf("the flaws are %+v, and the warnings %s", report.Flaws, text)
		}
		info, _ := d.run("info @in.tif")
		d.mentions([]string{info}, finding)
	}
}

// The search for flaws runs beside the other estimates.
func TestAFlawIsToldBeforeLambda(t *testing.T) {
	d := newDesk(t)
	flawed, _ := flawsOfEachKind["padding"].spoil(counted(blobs(flawSide, flawSide, 1.2, someCells...)), flawSide)
	d.save("in.tif", raster.Uint16, flawed, flawSide, flawSide)
	_, report := d.solve("denoise @in.tif")
	d.mentions(report.Notes[:1], "constant padding")
	d.mentions(report.Notes[1:], "chosen from the image")
}

// What the tiles fill wide padding with is never written, so they need not agree on it.
func TestPaddingMakesNoSeams(t *testing.T) {
	const height, width, padded = 96, 64, 40
	d, samples := newDesk(t), counted(plane(height, width, func(y, _ int) float64 { return float64(800 + 30*y) }))
	for row := range slices.Chunk(samples, width) {
		clear(row[:padded])
	}
	d.save("in.npy", raster.Uint16, samples, height, width)
	_, report := d.solve("denoise @in.npy --mask auto --noise poisson --lambda 0.02 --memory 400KiB")
	if report.Tiles < 2 || len(report.Warnings) > 0 || report.Flaws.Padding != height*padded {
		t.Errorf("the tiling is %+v, the flaws %+v and the warnings %q", report.Tiling, report.Flaws, report.Warnings)
	}
}

func TestTilesAllowForFlawsAsTheWholeImageDoes(t *testing.T) {
	const width = 4 * flawSide
	d, samples := newDesk(t), counted(blobs(flawSide, width, 0, append(someCells, blob{20, 96, 2.5, 5000})...))
	for _, name := range []string{"clipping", "hot pixels and a ray", "padding"} {
		samples, _ = flawsOfEachKind[name].spoil(samples, width)
	}
	d.save("in.npy", raster.Uint16, samples, flawSide, width)
	command := "restore @in.npy --prior hessian --lambda 0.3 --saturation 4095"
	want, whole := d.solve(command)
	got, tiled := d.solve(command + " --memory 540KiB")
	for i := range want {
		got[i], want[i] = min(got[i], 4095), min(want[i], 4095) // The data say no more.
	}
	d.near("the tiles", got, want, math.Sqrt(sky))
	if tiled.Tiles < 2 || tiled.Flaws != whole.Flaws || whole.Flaws.Hot*whole.Flaws.Padding == 0 {
		t.Errorf("%d tiles have %+v, and the whole %+v", tiled.Tiles, tiled.Flaws, whole.Flaws)
	}
}

func TestAStarAboveTheSaturateCardIsNotHollow(t *testing.T) {
	d, star := newDesk(t), blob{24, 24, 2, 60000}
	samples := counted(blobs(flawSide, flawSide, 1.5, star))
	for i, v := range samples {
		samples[i] = min(v, 20000+v/100) // A full well still gains a little.
	}
	d.saveFITS("in.fits", samples, []int{flawSide, flawSide}, "SATURATE=20000")
	got, report := d.solve("restore @in.fits --psf gaussian:1.5")
	if text := fmt.Sprint(report.Notes, report.Warnings); strings.Contains(text, "PSF") {
		t.Errorf("the PSF is exact, but %s", text)
	}
	row, truth := got[24*flawSide:][18:25], blobs(flawSide, flawSide, 0, star)
	if flux := floats.Sum(got) / floats.Sum(truth); !slices.IsSorted(row) || math.Abs(flux-1) > 0.03 {
		t.Errorf("the star has %.3f of its flux, and rises by %.0f", flux, row)
	}
}

func TestAWideClippedDiskIsNoBullseye(t *testing.T) {
	d := newDesk(t)
	disk := plane(flawSide, flawSide, func(y, x int) float64 {
		return sky + 2500*math.Erfc((math.Hypot(float64(y-24), float64(x-24))-14)/(2*math.Sqrt2))
	})
	samples, _ := flawsOfEachKind["clipping"].spoil(counted(disk), flawSide)
	d.save("in.npy", raster.Uint16, samples, flawSide, flawSide)
	got, _ := d.solve("restore @in.npy --psf gaussian:2 --prior hessian --lambda 0.01 --max-iter 60")
	if row := got[24*flawSide:][:flawSide]; row[24] < 0.9*slices.Max(row) {
		t.Errorf("the disk's profile is %.0f", row)
	}
}

func TestAPSFThatIsAFifthTooWideStillHelps(t *testing.T) {
	const side = 96
	d, random := newDesk(t), rand.New(rand.NewPCG(1, 2))
	truth := slices.Repeat([]float64{sky}, side*side)
	for range 20 {
		y, x, radius := side*random.Float64(), side*random.Float64(), 3+4*random.Float64()
		for i := range truth {
			if math.Hypot(float64(i/side)-y, float64(i%side)-x) < radius {
				truth[i] = 1000 * radius
			}
		}
	}
	d.save("truth.npy", raster.Float32, truth, side, side)
	d.run("degrade @truth.npy --psf gaussian:2 --noise poisson -o @in.npy")
	got, _ := d.solve("restore @in.npy --psf gaussian:2.4 --prior adaptive")
	if gain := 20 * math.Log10(floats.Distance(d.load("in.npy"), truth, 2)/floats.Distance(got, truth, 2)); gain < 1.5 {
		t.Errorf("the result is %.1f dB better than the input", gain)
	}
}

func TestSharpStarsKeepTheirFlux(t *testing.T) {
	d, stars := newDesk(t), []blob{{10, 10, 0.5, 18000}, {10.5, 34.3, 0.5, 40000}, {34.2, 12.5, 0.6, 8000}, {33, 33, 0.8, 6000}}
	samples := counted(blobs(flawSide, flawSide, 0, stars...))
	d.save("in.npy", raster.Uint16, samples, flawSide, flawSide)
	got, report := d.solve("restore @in.npy --prior hessian")
	for _, s := range stars {
		var before, after float64
		for k := range 49 {
			i := (int(s[0])+k/7-3)*flawSide + int(s[1]) + k%7 - 3
			before, after = before+samples[i]-sky, after+got[i]-sky
		}
		if math.Abs(after/before-1) > 0.02 || report.Flaws.Hot > 0 {
			t.Errorf("the star %v has %.3f of its flux, and %d samples are hot", s, after/before, report.Flaws.Hot)
		}
	}
}

func TestTheColourUnderAnAlphaOfZeroChangesNothing(t *testing.T) {
	d, grey := newDesk(t), counted(blobs(32, 32, 1, someCells...))
	var results [2][]float64
	for k, hidden := range []uint8{0, 255} {
		var pixels []uint8
		for i, v := range grey {
			pixel := []uint8{uint8(v / 25), uint8(v / 28), uint8(v / 31), 255}
			if i%32 < 6 {
				pixel = []uint8{hidden, 0, hidden, 0}
			}
			pixels = append(pixels, pixel...)
		}
		picture := &image.NRGBA{Pix: pixels, Stride: 4 * 32, Rect: image.Rect(0, 0, 32, 32)}
		var file bytes.Buffer
		if err := cmp.Or(png.Encode(&file, picture), os.WriteFile(d.path("in.png"), file.Bytes(), 0o666)); err != nil {
			t.Fatal(err)
		}
		var report fileReport
		if results[k], report = d.solve("restore @in.png --psf gaussian:1 --prior hessian --max-iter 30"); report.Flaws.Transparent != 3*6*32 {
			t.Errorf("the flaws are %+v", report.Flaws)
		}
	}
	d.near("the results", results[0], results[1], 0)
}

func TestAPhotographIsRestoredInLinearLight(t *testing.T) {
	d := newDesk(t)
	encoded := plane(12, 12*3, func(y, x int) float64 { return float64(40 + 15*(y/4) + 30*(x/9) + 9*(x%3)) })
	linear := plane(12, 12*3, func(y, x int) float64 { return 255 * math.Pow((encoded[36*y+x]/255+0.055)/1.055, 2.4) })
	d.save("in.png", raster.Uint8, encoded, 12, 12, 3)
	d.save("linear.npy", raster.Float64, linear, 12, 12, 3)
	for _, verb := range []string{"deblur --psf gaussian:0.6", "upscale --factor 2"} {
		command := verb + " --lambda 1 --max-iter 20 --light auto --dtype float64 "
		want, measurement := d.solve(command + "@linear.npy")
		for i, v := range want {
			want[i] = 255 * (1.055*math.Pow(v/255, 1/2.4) - 0.055)
		}
		got, photograph := d.solve(command + "@in.png")
		d.near(verb, got, want, 1e-6)
		d.mentions(photograph.Notes, "taken as sRGB")
		d.mentions(measurement.Notes, "taken as linear")
	}
	_, report := d.solve("deblur @in.png --psf gaussian:0.6 --lambda 1 --max-iter 2")
	d.mentions(report.Warnings, "--light srgb")
}

// Each plane or site is flat, so any smoothing across them would show.
func TestColoursInFITSAreKeptApart(t *testing.T) {
	d := newDesk(t)
	planes := plane(3*10, 12, func(y, _ int) float64 { return float64(1000 + 3000*(y/10)) })
	d.saveFITS("colour.fits", planes, []int{3, 10, 12}, "BAYERPAT='RGGB'")
	d.run("restore @colour.fits --psf gaussian:1 --prior tv --lambda 50 -o @out.fits " + d.flags)
	file, err := os.ReadFile(d.path("out.fits"))
	header := strings.Join(strings.Fields(string(file)), " ")
	if err != nil || !strings.Contains(header, "NAXIS3 = 3 ") || strings.Contains(header, "BAYERPAT") {
		t.Errorf("%v: %.400q", err, header)
	}
	d.near("the planes", d.load("out.fits"), d.load("colour.fits"), 0.1)

	mosaic := plane(11, 12, func(y, x int) float64 { return float64(1000 + 2000*(y%2) + 500*(x%2)) })
	d.saveFITS("mosaic.fits", mosaic, []int{11, 12}, "BAYERPAT='RGGB'")
	d.run("denoise @mosaic.fits --lambda 500 -o @out.fits " + d.flags)
	d.near("the mosaic", d.load("out.fits"), mosaic, 0.1)
	if pattern, _ := mustRead(t, d.path("out.fits")).Card("BAYERPAT"); !strings.Contains(pattern, "RGGB") {
		t.Errorf("the pattern is %q", pattern)
	}
	verbs := []string{"restore --psf gaussian:1", "upscale --factor 2", "degrade --factor 2", "degrade --psf disk:2", "psf stars --like"}
	for _, verb := range verbs {
		var messages strings.Builder
		status := run(t.Context(), d.words(verb+" @mosaic.fits -o @bad.fits"), &messages, &messages)
		if status == exitOK || exists(d.path("bad.fits")) {
			t.Errorf("%s took a mosaic", verb)
		}
		d.mentions([]string{messages.String()}, "demosaic it first")
	}
}

// So large a lambda leaves a constant, whose best value has a closed form.
func TestAVarianceAndAFlatWeighEachSample(t *testing.T) {
	d := newDesk(t)
	samples, variance, flat := []float64{90, 130, 40, 75, 500, 300}, []float64{1, 4, 9, 1, 100, 0}, []float64{1, 1.2, 0.5, 0.8, 1.1, 1}
	for name, values := range map[string][]float64{"in.npy": samples, "variance.npy": variance, "flat.npy": flat} {
		d.save(name, raster.Float64, values, 2, 3)
	}
	var light, weight float64
	for i := range 5 {
		light, weight = light+flat[i]*samples[i]/variance[i], weight+flat[i]*flat[i]/variance[i]
	}
	const command = "denoise @in.npy --flat @flat.npy --lambda 1000 --tol 1e-10 "
	got, _ := d.solve(command + "--variance @variance.npy")
	d.near("Gaussian noise", got, slices.Repeat([]float64{light / weight}, 6), 0.01)
	got, _ = d.solve(command + "--noise poisson")
	d.near("counts", got, slices.Repeat([]float64{floats.Sum(samples) / floats.Sum(flat)}, 6), 0.01)
}

// Samples that are known to be very noisy should do no more harm than missing ones.
func TestLambdaIsChosenForTheStatedVariances(t *testing.T) {
	const side = 96
	d, random := newDesk(t), rand.New(rand.NewPCG(1, 2))
	samples, truth := blobs(side, side, 1.5, someCells...), blobs(side, side, 0, someCells...)
	variance, noisy := slices.Repeat([]float64{30 * 30}, len(samples)), make([]float64, len(samples))
	for i := range samples {
		if random.IntN(10) == 0 {
			variance[i], noisy[i] = 100*variance[i], 1
		}
		samples[i] += math.Sqrt(variance[i]) * random.NormFloat64()
	}
	for name, values := range map[string][]float64{"in.npy": samples, "variance.npy": variance, "noisy.npy": noisy} {
		d.save(name, raster.Float32, values, side, side)
	}
	const command = "deblur @in.npy --psf gaussian:1.5 --prior hessian --variance @variance.npy"
	weighted, _ := d.solve(command)
	masked, _ := d.solve(command + " --mask @noisy.npy")
	if worse := floats.Distance(weighted, truth, 2) / floats.Distance(masked, truth, 2); worse > 1.3 {
		t.Errorf("the error is %.2f times that with the noisy samples masked", worse)
	}
}

func TestAResidualThatIsNotNoiseIsPlaced(t *testing.T) {
	d := newDesk(t)
	const command = "restore @in.npy --psf gaussian:2.5 --prior hessian --lambda 0.05"
	means := blobs(64, 64, 2.5, someCells...)
	d.save("in.npy", raster.Uint16, counted(means), 64, 64)
	if _, report := d.solve(command); !report.Residual.Fits || math.Abs(float64(report.Residual.RMS)-1) > 0.1 {
		t.Errorf("a sound image has %+v", report.Residual)
	}
	// No scene gives so sharp a spot through this PSF.
	floats.Add(means, blobs(64, 64, 0, blob{56, 40, 1, 8000}))
	d.save("in.npy", raster.Uint16, counted(means), 64, 64)
	_, report := d.solve(command)
	if d.mentions(report.Warnings, "near y 56, x 40"); report.Residual.Fits || report.Residual.At != [3]int{0, 56, 40} {
		t.Errorf("the residual is %+v", report.Residual)
	}
}

func TestWhatIsAssumedOfAStackIsSaid(t *testing.T) {
	d := newDesk(t)
	d.save("in.npy", raster.Uint16, counted(blobs(5*8, 8, 0)), 5, 8, 8)
	for _, command := range []string{"deblur @in.npy --lambda 1 --max-iter 1 --backend cpu --psf", "psf --like @in.npy"} {
		_, messages := d.run(command + " gaussian:2 -o @out.npy")
		d.mentions([]string{messages}, "also blurs along Z")
		d.mentions([]string{messages}, "--axes")
		_, messages = d.run(command + " gaussian:2x2 --axes ZYX -o @out.npy")
		if strings.Contains(messages, "along Z") || strings.Contains(messages, "--axes") {
			t.Errorf("nothing was assumed, but it says %s", messages)
		}
	}
}
