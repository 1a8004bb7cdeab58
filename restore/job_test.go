package restore

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/backends"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/psf"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

// bench runs jobs on the Go backend.
type bench struct {
	*testing.T
	device *Device
}

func newBench(t *testing.T) bench {
	device, err := OpenDevice(DeviceOptions{Backend: "cpu"})
	if err != nil {
		t.Fatal(err)
	}
	return bench{t, device}
}

func (b bench) array(axes string, shape []int, samples []float64) *raster.Array {
	b.Helper()
	a, err := raster.FromSamples(raster.Info{Axes: axes, Shape: shape}, samples)
	if err != nil {
		b.Fatal(err)
	}
	return a
}

func (b bench) solve(p Problem, o Options) ([]float64, Report) {
	b.Helper()
	o.Device = b.device
	result, report, err := inMemory(b.Context(), p, o)
	if err != nil {
		b.Fatal(err)
	}
	return raster.Samples[float64](result), report
}

func (b bench) equal(what string, got, want []float64, bound float64) {
	b.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, math.Inf(1)) <= bound) || floats.HasNaN(got) {
		b.Errorf("%s: got %.6g, want %.6g", what, got[:min(len(got), 12)], want[:min(len(want), 12)])
	}
}

// stripes returns photon counts whose mean steps through four levels, in rows of this width.
func stripes(seed uint64, n, width int) []float64 {
	counts, random := make([]float64, n), rand.NewPCG(seed, 0)
	for i := range counts {
		counts[i] = distuv.Poisson{Lambda: float64(20 + 60*(4*(i%width)/width)), Src: random}.Rand()
	}
	return counts
}

func fixed(lambda float64) Options { return Options{Lambda: []float64{lambda}} }

func TestTimePointsAndChannelsAreSolvedAlone(t *testing.T) {
	b := newBench(t)
	const frame = 3 * 6 * 8
	samples := stripes(1, 2*2*frame, 8)
	series := b.array("TCZYX", []int{2, 2, 3, 6, 8}, samples)
	lambda := []float64{3, 9}
	var want []float64
	var objective, excess Float
	for i := range 4 {
		alone, report := b.solve(Problem{Image: b.array("ZYX", []int{3, 6, 8}, samples[i*frame:][:frame])}, fixed(lambda[i%2]))
		want = append(want, alone...)
		objective += report.Objective
		excess += report.Gap * report.Objective
	}
	got, report := b.solve(Problem{Image: series}, Options{Lambda: lambda})
	b.equal("the series", got, want, 0)
	b.equal("the objective and the gap", []float64{float64(report.Objective / objective), float64(report.Gap * objective / excess)},
		[]float64{1, 1}, 1e-12)
	if p := report.Parts; len(p) != 4 || p[3].Time != 1 || p[3].Channel != 1 || p[3].Lambda != 9 || report.Tiles != 4 {
		t.Errorf("parts %+v", p)
	}

	shuffled, _ := series.Transpose("ZTYCX")
	wantShuffled, _ := b.array("TCZYX", series.Shape, want).Transpose("ZTYCX")
	got, _ = b.solve(Problem{Image: shuffled}, Options{Lambda: lambda})
	b.equal("in another order of axes", got, raster.Samples[float64](wantShuffled), 0)
}

func TestALongSeriesGoesInBatches(t *testing.T) {
	b := newBench(t)
	const frames = 2*batchParts + 3
	var samples, want []float64
	for i := range frames {
		// TV moves two neighbours towards each other by lambda.
		samples, want = append(samples, float64(i), float64(i+10)), append(want, float64(i+1), float64(i+9))
	}
	o, latest := fixed(1), 0
	o.Solver.Tol = new(1e-10)
	o.Progress = func(p Progress) {
		if p.Parts != frames || p.Part < latest {
			t.Errorf("part %d of %d follows part %d", p.Part, p.Parts, latest)
		}
		latest = p.Part
	}
	got, report := b.solve(Problem{Image: b.array("TYX", []int{frames, 1, 2}, samples)}, o)
	b.equal("the series", got, want, 1e-4)
	if len(report.Parts) != frames || report.Parts[frames-1].Time != frames-1 || latest != frames-1 {
		t.Errorf("%d parts were reported, and progress ended at part %d", len(report.Parts), latest)
	}
}

func TestASeriesGetsOneLambdaAChannel(t *testing.T) {
	b := newBench(t)
	const frame = 48 * 48
	samples := stripes(2, 2*2*frame, 48)
	floats.Scale(10, samples[2*frame:])
	_, report := b.solve(Problem{Image: b.array("CTYX", []int{2, 2, 48, 48}, samples)}, Options{})
	p := report.Parts
	if p[0].Lambda != p[2].Lambda || p[1].Lambda != p[3].Lambda || !(p[1].Lambda > 4*p[0].Lambda && p[0].Lambda > 0) {
		t.Errorf("parts %+v", p)
	}
}

func TestTheWorstStatusAndAnUnknownGapCarry(t *testing.T) {
	nan := Float(math.NaN())
	done := Outcome{Status: solver.Converged, Objective: 1, Gap: 1e-5, Estimate: nan}
	total := done.plus(Outcome{Status: solver.MaxIter, Objective: 3, Gap: nan}).plus(done)
	text, err := json.Marshal(total)
	if err != nil || !strings.Contains(string(text), `"objective":5,"gap":null`) || total.Status != solver.MaxIter {
		t.Errorf("%s, %v", text, err)
	}
}

func TestAlphaPassesThrough(t *testing.T) {
	b := newBench(t)
	rgba := b.array("YXS", []int{4, 5, 4}, stripes(3, 4*5*4, 20))
	rgba.Alpha = true
	rgb, _ := rgba.ReadRegion([]int{0, 0, 0}, []int{4, 5, 3})
	for _, q := range []int{1, 3} {
		got, _ := b.solve(Problem{Image: rgba, Factor: q}, fixed(2))
		colours, _ := b.solve(Problem{Image: rgb, Factor: q}, fixed(2))
		var want []float64
		for pixel := range 4 * q * 5 * q {
			y, x := pixel/(5*q)/q, pixel%(5*q)/q
			want = append(append(want, colours[3*pixel:][:3]...), raster.Samples[float64](rgba)[(y*5+x)*4+3])
		}
		b.equal("the result", got, want, 0)
	}
}

func TestGainAndOffsetTurnSamplesIntoCounts(t *testing.T) {
	b := newBench(t)
	counts := stripes(4, 12*16, 16)
	counts[5] = 0
	o := Options{Noise: Poisson, Background: 2, Lambda: []float64{0.2}}
	want, inCounts := b.solve(Problem{Image: b.array("YX", []int{12, 16}, counts)}, o)

	samples := slices.Clone(counts)
	for i := range samples {
		samples[i], want[i] = 4*counts[i]+100, 4*want[i]+100
	}
	samples[5] = 93
	o.Gain, o.Offset = 4, new(100.0)
	var heard []Note
	o.Notify = func(n Note) { heard = append(heard, n) }
	got, report := b.solve(Problem{Image: b.array("YX", []int{12, 16}, samples)}, o)
	b.equal("the result", got, want, 1e-9)
	warning := "1 count is negative, and taken as zero"
	if report.Objective != inCounts.Objective || report.Negative != 1 ||
		!slices.Contains(report.Warnings, warning) || !slices.Contains(heard, Note{warning, true}) {
		t.Errorf("got %+v, and heard %v", report, heard)
	}
}

func TestAutoGainFindsTheCamera(t *testing.T) {
	b := newBench(t)
	samples := stripes(5, 128*128, 128)
	floats.Scale(4, samples)
	floats.AddConst(100, samples)
	o := Options{Noise: Poisson, AutoGain: true, Offset: new(100.0), Lambda: []float64{0.2}}
	if _, report := b.solve(Problem{Image: b.array("YX", []int{128, 128}, samples)}, o); math.Abs(report.Gain-4) > 0.4 {
		t.Errorf("gain %v, want about 4", report.Gain)
	}
}

func TestBackgroundImageAndMaskAreRepeated(t *testing.T) {
	b := newBench(t)
	samples := stripes(6, 2*6*8*3, 24)
	series := b.array("TYXS", []int{2, 6, 8, 3}, samples)
	want, _ := b.solve(Problem{Image: series}, Options{Noise: Poisson, Background: 5, Lambda: []float64{0.1}})
	flat := b.array("", []int{6, 8}, slices.Repeat([]float64{5}, 6*8))
	got, _ := b.solve(Problem{Image: series}, Options{Noise: Poisson, BackgroundImage: flat, Lambda: []float64{0.1}})
	b.equal("with a background image", got, want, 1e-6)

	mask, holed := make([]float64, 6*8), slices.Clone(samples)
	mask[13] = -1
	for i := range holed {
		if i/3%(6*8) == 13 {
			holed[i] = math.NaN()
		}
	}
	want, _ = b.solve(Problem{Image: b.array("TYXS", series.Shape, holed)}, fixed(2))
	got, report := b.solve(Problem{Image: series, Mask: b.array("", []int{6, 8}, mask)}, fixed(2))
	b.equal("with a mask", got, want, 1e-9)
	if report.Missing != 0 {
		t.Errorf("the mask's %d samples count as NaN", report.Missing)
	}
}

func TestSpacingComesFromTheImage(t *testing.T) {
	b := newBench(t)
	stack := b.array("ZYX", []int{4, 6, 8}, stripes(7, 4*6*8, 8))
	plain, _ := b.solve(Problem{Image: stack}, fixed(5))
	want, _ := b.solve(Problem{Image: stack}, Options{Lambda: []float64{5}, Spacing: [3]float64{4, 1, 1}})
	stack.Spacing = [3]float64{2, 0.5, 0.5}
	got, _ := b.solve(Problem{Image: stack}, fixed(5))
	b.equal("the image's spacing", got, want, 0)
	got, _ = b.solve(Problem{Image: stack}, Options{Lambda: []float64{5}, Spacing: [3]float64{1, 1, 1}})
	b.equal("overridden", got, plain, 0)
	if slices.Equal(plain, want) {
		t.Error("the spacing has no effect")
	}
}

func TestFlatPSFBlursEachPlaneAlone(t *testing.T) {
	b := newBench(t)
	one := stripes(8, 6*8, 8)
	blur := &psf.PSF{Extent: [3]int{1, 1, 3}, Data: []float64{0.1, 0.7, 0.2}}
	o := Options{Lambda: []float64{2}, Boundary: Reflect, Solver: solver.Settings{Tol: new(1e-7)}}
	want, _ := b.solve(Problem{Image: b.array("YX", []int{6, 8}, one), PSF: blur}, o)
	got, _ := b.solve(Problem{Image: b.array("ZYX", []int{3, 6, 8}, slices.Repeat(one, 3)), PSF: blur}, o)
	b.equal("the stack", got, slices.Repeat(want, 3), 0.1)
}

func TestBadInputIsAnErrorAndNoPanic(t *testing.T) {
	b := newBench(t)
	good := b.array("YX", []int{2, 2}, []float64{1, 2, 3, 4})
	torn := b.array("YX", []int{2, 2}, []float64{1, 2, 3, 4})
	torn.Shape = []int{3, 3}
	var absent *raster.Array
	for cause, p := range map[string]Problem{
		"nil":           {Image: absent},
		"no samples":    {Image: new(raster.Array)},
		"needs 9":       {Image: torn},
		"mask":          {Image: good, Mask: absent},
		"extent":        {Image: good, PSF: &psf.PSF{}},
		"sum to one":    {Image: good, PSF: &psf.PSF{Extent: [3]int{1, 1, 2}, Data: []float64{1, math.NaN()}}},
		"too many axes": {Image: good, PSF: &psf.PSF{Extent: [3]int{2, 1, 1}, Data: []float64{0.5, 0.5}}},
		"factor":        {Image: good, Factor: -2},
	} {
		if _, _, err := inMemory(t.Context(), p, Options{Device: b.device}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v", cause, err)
		}
	}
	for setting, o := range map[string]Options{
		"lambda": fixed(math.NaN()), "noise": {Noise: "pink"}, "boundary": {Boundary: Reflect}, "background": {Background: 1},
		"tv": {Prior: L1, Anisotropic: true}, "offset": {Offset: new(math.Inf(1))},
	} {
		o.Device = b.device
		_, _, err := Denoise(t.Context(), good, o)
		if refusal, ok := errors.AsType[*solver.SettingError](err); !ok || refusal.Setting != setting {
			t.Errorf("%s: got %v", setting, err)
		}
	}
}

func TestCancellingKeepsEveryPart(t *testing.T) {
	b := newBench(t)
	samples := stripes(9, 3*8*8, 8)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := Options{Lambda: []float64{5}, Device: b.device, Progress: func(p Progress) {
		if p.Part == 1 {
			cancel()
		}
	}}
	result, report, err := Denoise(ctx, b.array("TYX", []int{3, 8, 8}, samples), o)
	if err != nil || report.Status != solver.Interrupted || report.Parts[0].Status != solver.Converged {
		t.Fatalf("%+v, %v", report, err)
	}
	b.equal("the frame that was not begun", raster.Samples[float64](result)[128:], samples[128:], 1e-9)
}

func TestSeveralSolvesAtOnce(t *testing.T) {
	rig.RequireOpenCL(t)
	b := newBench(t)
	shared, err := OpenDevice(DeviceOptions{Backend: "opencl"})
	if err != nil {
		t.Fatal(err)
	}
	image := b.array("YX", []int{20, 24}, stripes(10, 20*24, 24))
	want, _ := b.solve(Problem{Image: image}, fixed(5))
	var group sync.WaitGroup
	for _, device := range []*Device{shared, shared, shared, nil, b.device, b.device} {
		group.Go(func() {
			if got, _, err := Denoise(t.Context(), image, Options{Lambda: []float64{5}, Device: device}); err != nil {
				t.Error(err)
			} else {
				b.equal("the result", raster.Samples[float64](got), want, 0.5)
			}
		})
	}
	group.Wait()
	if err := shared.Close(); err != nil {
		t.Error(err)
	}
	if _, _, err := Denoise(t.Context(), image, Options{Device: shared}); err == nil {
		t.Error("a closed device still solves")
	}
}

// dying is an OpenCL device that is lost at its first wait.
type dying struct {
	compute.Backend
	err error
}

func (d *dying) Info() compute.Info {
	return compute.Info{Backend: "opencl", Device: "Dying", Epsilon: 0x1p-24}
}

func (d *dying) Wait() error {
	d.err = errors.New("the device was lost")
	return d.err
}

func (d *dying) Err() error { return d.err }

func TestOnlyAutoFallsBackFromAFailingDevice(t *testing.T) {
	b := newBench(t)
	image := b.array("YX", []int{8, 8}, stripes(11, 64, 8))
	want, _ := b.solve(Problem{Image: image}, fixed(5))

	b.device.mayFallBack = false
	b.device.adopt(backends.Set{Backends: []compute.Backend{&dying{Backend: host.New()}}})
	if _, _, err := Denoise(t.Context(), image, Options{Lambda: []float64{5}, Device: b.device}); err == nil {
		t.Error("no error from a device that may not fall back")
	}

	b.device.mayFallBack = true
	got, report := b.solve(Problem{Image: image}, fixed(5))
	b.equal("the result", got, want, 0)
	if report.Backend != "cpu" || !strings.Contains(strings.Join(report.Warnings, ""), "the device was lost") {
		t.Errorf("got %+v", report)
	}
}

// measured is a source that remembers its largest read.
type measured struct {
	raster.Source
	largest int
}

func (m *measured) ReadRegion(origin, size []int) (*raster.Array, error) {
	region, err := m.Source.ReadRegion(origin, size)
	if err == nil {
		m.largest = max(m.largest, region.Len())
	}
	return region, err
}

func TestASweepReadsOnlyCrops(t *testing.T) {
	b := newBench(t)
	large, err := raster.New(raster.Info{Shape: []int{4000, 4000}, Type: raster.Uint8})
	if err != nil {
		t.Fatal(err)
	}
	src := &measured{Source: large}
	job, err := NewJob(t.Context(), Problem{Image: src}, Options{Lambda: []float64{1}, Device: b.device})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := job.Sweep(t.Context()); err != nil || src.largest > large.Len()/10 {
		t.Errorf("a read of %d samples, %v", src.largest, err)
	}
}
