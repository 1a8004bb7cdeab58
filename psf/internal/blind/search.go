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
	const few, many, finalists, steps = 5000, 20000, 3, 20
	s := spectrumOf(tiles)
	if !(slices.Max(s.power) > 0) {
		return Finding{}, nil
	}
	rough, fine := newLikelihood(s, few), newLikelihood(s, many)
	starts := f.starts(s)
	candidates := make([]candidate, len(starts))
	for i, b := range starts {
		if err := ctx.Err(); err != nil {
			return Finding{}, err
		}
		transfer, _ := f.transfers(rough, b)
		candidates[i].blur = b
		candidates[i].scene, candidates[i].cost = rough.fit(transfer, rough.start(), steps/2)
	}
	byCost := func(a, b candidate) int { return cmp.Compare(a.cost, b.cost) }
	slices.SortFunc(candidates, byCost)
	for i := range finalists {
		candidates[i] = f.refine(rough, candidates[i], 0.5, 0.1)
	}
	best := f.refine(fine, slices.MinFunc(candidates[:finalists], byCost), 0.1, 0.01)
	_, envelope := f.transfers(fine, best.blur)
	_, smooth := fine.fit(envelope, best.scene, steps)
	_, sharp := fine.fit(slices.Repeat([]float64{1}, len(fine.bins)), fine.start(), steps)
	evidence := min(smooth, sharp) - best.cost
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
