package restore

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// onRamp draws a square of samples whose level rises from 0 to 1 along each row.
func onRamp(side int, draw func(level float64, random *rand.Rand) float64) []float64 {
	samples, random := make([]float64, side*side), rand.New(rand.NewPCG(1, 2))
	for i := range samples {
		samples[i] = draw(float64(i%side)/float64(side), random)
	}
	return samples
}

func TestAutoNoiseDecidesForEachChannel(t *testing.T) {
	b := newBench(t)
	const side = 128
	counts := onRamp(side, func(level float64, r *rand.Rand) float64 {
		return 100 + 3*distuv.Poisson{Lambda: 2 + 60*level, Src: r}.Rand() + r.NormFloat64()
	})
	even := onRamp(side, func(level float64, r *rand.Rand) float64 { return 200*level - 50 + 7*r.NormFloat64() })
	both := b.array("CYX", []int{2, side, side}, slices.Concat(counts, even))
	got, report := b.solve(Problem{Image: both}, Options{Noise: AutoNoise, Lambda: []float64{0.2, 8}})
	first, second := report.Noise[0], report.Noise[1]
	if first.Model != Poisson || second.Model != Gaussian || len(report.Warnings) > 0 {
		t.Fatalf("got %+v with warnings %q", report.Noise, report.Warnings)
	}
	b.equal("the gain and the second sigma", []float64{first.Gain, second.Sigma}, []float64{3, 7}, 0.2)
	b.equal("the offset", []float64{first.Offset}, []float64{100}, 3)
	if notes := strings.Join(report.Notes, "\n"); !strings.Contains(notes, "channel 0: noise: photon counts with gain") ||
		!strings.Contains(notes, "channel 1: noise: Gaussian with sigma") {
		t.Errorf("the notes are %q", notes)
	}

	o := Options{Lambda: []float64{8}}
	o.Solver.Tol = &report.Tol
	want, _ := b.solve(Problem{Image: b.array("YX", []int{side, side}, even)}, o)
	b.equal("the Gaussian channel", got[side*side:], want, 0)
	o.Lambda, o.Noise, o.Gain, o.Offset, o.ReadNoise = []float64{0.2}, Poisson, first.Gain, &first.Offset, &first.ReadNoise
	want, _ = b.solve(Problem{Image: b.array("YX", []int{side, side}, counts)}, o)
	b.equal("the channel of counts, with the reported values given", got[:side*side], want, 0)
}

func TestReadNoiseMakesNegativeCountsData(t *testing.T) {
	b := newBench(t)
	const side = 48
	for _, read := range []float64{0.7, 3} {
		samples := onRamp(side, func(_ float64, r *rand.Rand) float64 {
			return distuv.Poisson{Lambda: 1, Src: r}.Rand() + read*r.NormFloat64()
		})
		zeros := b.array("YX", []int{side, side}, make([]float64, side*side))
		for _, o := range []Options{{}, {BackgroundImage: zeros}} {
			// So large a lambda leaves a constant, and the likeliest constant is the mean.
			o.Lambda, o.Noise, o.ReadNoise, o.Solver.Tol = []float64{20}, Poisson, &read, new(1e-5)
			got, report := b.solve(Problem{Image: b.array("YX", []int{side, side}, samples)}, o)
			b.equal("the level", []float64{stat.Mean(got, nil)}, []float64{stat.Mean(samples, nil)}, 0.01)
			if report.Negative > 0 || len(report.Warnings) > 0 {
				t.Errorf("read noise %v: %d negative counts, and warnings %q", read, report.Negative, report.Warnings)
			}
		}
	}
}

func TestAutoNoiseTakesAnImageWithoutAny(t *testing.T) {
	b := newBench(t)
	constant := b.array("YX", []int{8, 8}, slices.Repeat([]float64{5}, 64))
	for _, o := range []Options{{Noise: AutoNoise}, {Noise: AutoNoise, Fidelity: KL}, {Noise: AutoNoise, Gain: 2}} {
		got, _ := b.solve(Problem{Image: constant}, o)
		b.equal("a constant", got, slices.Repeat([]float64{5}, 64), 1e-3)
	}
}
