package estimate

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// Under a PSF with depth, trial solves of a stack would cost more than the solve itself, so lambda comes from
// the spectrum. Under other blurs the search starts there. The penalty mu |Rx|^2 / 2 is the right one for a scene whose
// power is noise/(mu |R|^2), so the planes' power above the noise gives mu. The solution then has a mean |Rx|^2 of
// noise * dof/mu, where dof is the mean gain of its Wiener filter, and the prior turns that into lambda.

const (
	// spectrumDepth is the number of frequencies along the depth at which the PSF is sampled.
	spectrumDepth = 32
	// firstRing is the first ring of frequencies into which the window does not leak the mean.
	firstRing = 2
)

// SpectralPrior returns the prior if it takes its lambda from the spectrum of an image, and else nil.
// That lambda counts on the solve to stop early.
func SpectralPrior(shape volume.Shape, spec engine.Spec, prior engine.Prior) engine.Spectral {
	if spectral, is := prior.(engine.Spectral); is && shape.Depth > 1 && spec.PSF.Shape.Depth > 1 {
		return spectral
	}
	return nil
}

// spectralLambda returns 0 if the planes are too small or have too many holes for a spectrum.
func (c *chooser) spectralLambda(ctx context.Context, prior engine.Spectral) (float64, error) {
	side := 64
	if core := c.spec.CoreRadius(); max(core[1], core[2]) > 8 {
		side = 128
	}
	for side > min(c.Shape.Height, c.Shape.Width) {
		side = side / 8 * 7
	}
	if side < 24 {
		return 0, nil
	}
	var transfer, roughness []float64
	var background sync.WaitGroup
	grid := [3]int{1, side, side}
	if c.Shape.Depth > 1 {
		grid[0] = spectrumDepth
	}
	background.Go(func() { transfer, roughness = transferPower(c.spec.PSF, 1, grid), prior.Roughness(grid) })
	power, variance, err := c.stackPeriodogram(ctx, side)
	if background.Wait(); power == nil {
		return 0, err
	}
	rings := ringMeans(power, side)
	noise := max(variance, slices.Min(rings[firstRing:]), stacks.modelError*stacks.modelError*stat.Mean(power, nil))

	// A plane's spectrum is the stack's, averaged along the depth.
	atUnitMu := make([]float64, side*side)
	for i := 1; i < len(transfer); i++ {
		atUnitMu[i%len(atUnitMu)] += transfer[i] / roughness[i] / float64(grid[0])
	}
	mu, dof := fitMu(rings, ringMeans(atUnitMu, side), noise), 0.0
	for i, p := range transfer {
		dof += p / (p + mu*roughness[i]) / float64(len(transfer))
	}
	lambda := stacks.priorsShare * prior.LambdaFor(mu, noise*dof/mu)
	if !(lambda > 0) || math.IsInf(lambda, 0) {
		return 0, nil
	}
	return lambda, nil
}

// stackPeriodogram is that of the busiest planes, with the variance of their noise. Counts first get Anscombe's
// transform, which evens that out, but leaves less where there is under a photon to a sample.
func (c *chooser) stackPeriodogram(ctx context.Context, side int) (power []float64, variance float64, err error) {
	crops, err := c.survey(ctx, [3]int{min(c.Shape.Depth, 48), side, side}, spectra.candidates)
	if err != nil {
		return nil, 0, err
	}
	variance = c.conditions.Sigma * c.conditions.Sigma
	if c.conditions.Counts {
		var left, samples float64
		for _, crop := range crops {
			for i, v := range crop.Data {
				level := max(v, 0) + 0.375
				if crop.Data[i] = 2 * math.Sqrt(level); !math.IsNaN(v) {
					left, samples = left+(v-c.Noise.Dark)/level, samples+1
				}
			}
		}
		variance *= left / max(samples, 1)
	}
	return periodogram(busiest(crops), side), variance, nil
}

// fitMu compares each ring's signal-to-noise ratio with that at a mu of 1, out to where the noise takes over. The
// higher rings weigh more: they hold more frequencies, and lie nearer to those that the prior decides.
func fitMu(rings, atUnitMu []float64, noise float64) float64 {
	var logMu, weight float64
	for ring := firstRing; ring < len(rings) && (ring == firstRing || rings[ring] >= stacks.clearPower*noise); ring++ {
		logMu += float64(ring) * math.Log(atUnitMu[ring]/max(rings[ring]/noise-1, 0.1))
		weight += float64(ring)
	}
	return math.Exp(logMu / weight)
}

// ringMeans averages a plane of frequencies over rings of unit width, out to the last that it holds whole.
func ringMeans(plane []float64, side int) []float64 {
	means, counts := make([]float64, side/2+1), make([]float64, side/2+1)
	for i, v := range plane {
		y, x := i/side, i%side
		if ring := int(math.Round(math.Hypot(float64(min(y, side-y)), float64(min(x, side-x))))); ring < len(means) {
			means[ring] += v
			counts[ring]++
		}
	}
	floats.Div(means, counts)
	return means
}
