package blind

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/gpufista/gpufista/internal/volume"
)

// span is the greatest width of a blur.
func (f Family) span(b blur) float64 { return f.finding(b).Size * f.spanPerSize }

// transfers returns a blur's transfer function in each bin, and its envelope. No zero is quite empty: the window
// leaks into it, and no real blur is quite even.
func (f Family) transfers(l likelihood, b blur) (transfer, envelope []float64) {
	fill := min(0.02+2*math.Pow(math.Pi*f.span(b)*l.resolution, 2), 1)
	transfer, envelope = make([]float64, len(l.bins)), make([]float64, len(l.bins))
	var drawn func(fy, fx float64) float64
	if f.draw != nil {
		drawn = powerOf(f.draw(f.finding(b)))
	}
	for i := range l.bins {
		fy, fx := l.bins[i].fy, l.bins[i].fx
		if transfer[i], envelope[i] = f.transfer(b, fy, fx); drawn != nil {
			transfer[i] = drawn(fy, fx)
		}
		transfer[i] += fill * (envelope[i] - transfer[i])
	}
	return transfer, envelope
}

// candidate is a blur with the scene that suits it.
type candidate struct {
	blur  blur
	scene scene
	cost  float64
}

// Search returns the family's likeliest blur. It ranks the starts on a few bins, and refines the best on many.
func (f Family) Search(ctx context.Context, tiles []volume.Image, draw Draw) (Finding, error) {
	const few, many, finalists, steps = 5000, 20000, 3, 10
	s := spectrumOf(tiles)
	if !(slices.Max(s.power) > 0) {
		return Finding{}, nil
	}
	rough, fine := newLikelihood(s, few), newLikelihood(s, many)
	starts, firstScene := f.starts(s), rough.start()
	candidates := make([]candidate, len(starts))
	for i, b := range starts {
		if err := ctx.Err(); err != nil {
			return Finding{}, err
		}
		transfer, _ := f.transfers(rough, b)
		candidates[i].blur = b
		candidates[i].scene, candidates[i].cost = rough.fit(transfer, firstScene, steps)
	}
	byCost := func(a, b candidate) int { return cmp.Compare(a.cost, b.cost) }
	slices.SortFunc(candidates, byCost)
	for i := range finalists {
		candidates[i] = f.refine(rough, candidates[i], 0.5, 0.1)
	}
	best := f.refine(fine, slices.MinFunc(candidates[:finalists], byCost), 0.1, 0.01)
	evidence := f.evidence(fine, best)
	// Sampling moves the zeros of a small kernel away from the closed form's, so the sampled kernel is fitted too.
	const small = 16
	if f.draw = draw; evidence >= leastEvidence && f.span(best.blur) < small {
		best = slices.MinFunc([]candidate{best, f.refine(fine, f.refine(rough, best, 0.4, 0.1), 0.05, 0.02)}, byCost)
	}
	found := f.finding(best.blur)
	// A blur that the search has shrunk below the family's range is only the softness of the lens.
	if f.span(best.blur) > 0.9*f.leastSpan {
		found.Evidence = evidence
	}
	return found, ctx.Err()
}

// evidence is the log likelihood ratio of a candidate to the best of its rivals: no blur, the same blur without
// its zeros, and for a smear the disk that shares its first zero.
func (f Family) evidence(l likelihood, c candidate) float64 {
	const steps = 20
	_, envelope := f.transfers(l, c.blur)
	_, smooth := l.fit(envelope, c.scene, steps)
	_, sharp := l.fit(slices.Repeat([]float64{1}, len(l.bins)), l.start(), steps)
	rival := min(smooth, sharp)
	if f.likeDisk > 0 {
		radius := f.likeDisk * f.finding(c.blur).Size
		rival = min(rival, Disks.refine(l, candidate{blur: blur{radius}, scene: c.scene}, radius/20, radius/40).cost)
	}
	// The model of block artefacts is rough, and a zero can take up some of its misfit. Without this discount,
	// Gaussian blurs in JPEGs of quality 90 pass for disks.
	const discount = 8
	return (rival - c.cost) / (1 + discount*math.Abs(c.scene[blockiness]))
}

// refine is a compass search, whose step shrinks from first to last.
func (f Family) refine(l likelihood, c candidate, first, last float64) candidate {
	const mostMoves = 20
	for step := first; step >= last; step /= 2 {
		transfer, _ := f.transfers(l, c.blur)
		c.scene, c.cost = l.fit(transfer, c.scene, 5)
		for k, failed := 0, 0; failed < 2*f.parameters && k < mostMoves; k++ {
			trial := c
			trial.blur[k%f.parameters] += step * float64(1-k/f.parameters%2*2)
			transfer, _ = f.transfers(l, trial.blur)
			if trial.cost = l.cost(transfer, c.scene); trial.cost < c.cost {
				c, failed = trial, 0
			} else {
				failed++
			}
		}
	}
	return c
}

// powerOf returns the square of a symmetric kernel's transfer function.
func powerOf(kernel volume.Image) func(fy, fx float64) float64 {
	var taps [][3]float64
	for p := range kernel.Box().Points() {
		switch v := kernel.At(0, p); {
		case p == [3]int{}:
			taps = append(taps, [3]float64{v, 0, 0})
		case v > 0 && (p[1] > 0 || p[1] == 0 && p[2] > 0):
			taps = append(taps, [3]float64{2 * v, 2 * math.Pi * float64(p[1]), 2 * math.Pi * float64(p[2])})
		}
	}
	return func(fy, fx float64) (sum float64) {
		for _, t := range taps {
			sum += t[0] * math.Cos(t[1]*fy+t[2]*fx)
		}
		return sum * sum
	}
}
