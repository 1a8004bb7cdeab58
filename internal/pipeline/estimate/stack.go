package estimate

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// Trial solves of a stack under a deep PSF would cost more than the solve itself, so there lambda comes from
// the spectrum. Near its solution the Hessian prior acts as mu |Hx|^2 / 2, which is the most likely prior of
// a scene whose power is 1/(mu |H|^2). The planes' power above the noise therefore gives mu. The solution then
// has a mean |Hx|^2 of dof/mu, where dof is the mean gain of its Wiener filter, and that ties lambda to mu.

const (
	// spectrumDepth is the number of frequencies along the depth at which the PSF is sampled.
	spectrumDepth = 32
	// spectrumCrops are averaged: the busiest of spectrumCandidates.
	spectrumCrops, spectrumCandidates = 3, 12
	// A ring of frequencies counts if its power is this many times the noise's.
	clearPower = 2.5
	// firstRing is the first that the window leaves clear of the mean.
	firstRing = 2
	// modelError is the least noise that is assumed, as a share of the data's spread. No PSF is exact.
	modelError = 0.01
	// priorsShare of the smoothing is left to the prior. Stopping once the view has settled does the rest.
	priorsShare = 0.8
)

// Deep reports a stack whose planes are blurred into each other.
func Deep(shape volume.Shape, spec engine.Spec) bool {
	return shape.Depth > 1 && spec.PSF.Shape.Depth > 1
}

// stackLambda returns lambda for a Hessian prior, or 0 if the planes are too small or too holed for a spectrum.
// sigma is that of the noise: for counts, at a level of one.
func stackLambda(ctx context.Context, src Source, spec engine.Spec, h engine.Hessian, sigma float64) (float64, error) {
	side := 64
	if core := spec.CoreRadius(); max(core[1], core[2]) > 8 {
		side = 128
	}
	for side > min(src.Shape.Height, src.Shape.Width) {
		side = side / 8 * 7
	}
	if side < 24 {
		return 0, nil
	}
	var passed, roughness []float64
	var transfer sync.WaitGroup
	transfer.Go(func() { passed, roughness = transferAndRoughness(spec.PSF, h.AxisWeights, side) })
	tiles, err := src.survey(ctx, [3]int{min(src.Shape.Depth, 48), side, side}, spectrumCandidates)
	if err != nil {
		return 0, err
	}
	power, variance := ringPowers(busiest(tiles, h.Counts), side)
	if power == nil {
		return 0, nil
	}
	noise := max(sigma*sigma, slices.Min(power[firstRing:]), modelError*modelError*variance)
	transfer.Wait()
	expected := make([]float64, side*side)
	for i := 1; i < len(passed); i++ {
		expected[i%len(expected)] += passed[i] / roughness[i] / spectrumDepth
	}

	// The higher rings hold more frequencies, and lie nearer to where the prior takes over.
	var logMu, weight float64
	for ring, atUnitMu := range ringMeans(expected, side) {
		if ring < firstRing {
			continue
		}
		if ring > firstRing && power[ring] < clearPower*noise {
			break
		}
		logMu += float64(ring) * math.Log(atUnitMu/max(power[ring]/noise-1, 0.1))
		weight += float64(ring)
	}
	mu, dof := math.Exp(logMu/weight), 0.0
	for i, p := range passed {
		dof += p / (p + mu*roughness[i]) / float64(len(passed))
	}
	lambda := priorsShare * math.Sqrt(mu*dof*noise+mu*mu*h.Delta*h.Delta)
	if !(lambda > 0) || math.IsInf(lambda, 0) {
		return 0, nil
	}
	return lambda, nil
}

// busiest returns the tiles that vary the most, with counts transformed to even out their noise.
func busiest(tiles []tile, counts bool) []tile {
	busy := map[*float64]float64{}
	for _, t := range tiles {
		if counts {
			for i, v := range t.Data {
				t.Data[i] = 2 * math.Sqrt(max(v, 0)+0.375)
			}
		}
		if a, known := activity(t.Image); known {
			busy[&t.Data[0]] = a
		}
	}
	slices.SortStableFunc(tiles, func(a, b tile) int { return cmp.Compare(busy[&b.Data[0]], busy[&a.Data[0]]) })
	return tiles[:min(len(tiles), spectrumCrops)]
}

// ringPowers returns the periodogram's mean in each ring of frequencies, and the planes' own variance.
func ringPowers(tiles []tile, side int) (power []float64, variance float64) {
	total := periodogram(tiles, side)
	if total == nil {
		return nil, 0
	}
	return ringMeans(total, side), floats.Sum(total) / float64(len(total))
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

// transferAndRoughness returns, for each frequency of a stack, the power that the blur passes and that of the Hessian.
func transferAndRoughness(psf volume.Image, weights [3]float64, side int) (passed, roughness []float64) {
	grid := [3]int{spectrumDepth, side, side}
	values := make([]complex128, volume.Count(grid))
	for at := range psf.Box().Rows() {
		row := values[(at[0]%grid[0]*side+at[1]%side)*side:][:side]
		for taps := range slices.Chunk(psf.Row(0, at, psf.Shape.Width), side) {
			for x, tap := range taps {
				row[x] += complex(tap, 0)
			}
		}
	}
	norm{grid: grid}.transform(values)
	var bends [3][]float64
	for axis, length := range grid {
		for k := range length {
			bends[axis] = append(bends[axis], math.Pow(2*cmp.Or(weights[axis], 1)*math.Sin(math.Pi*float64(k)/float64(length)), 2))
		}
	}
	passed, roughness = make([]float64, len(values)), make([]float64, len(values))
	for i, v := range values {
		bend := bends[0][i/side/side] + bends[1][i/side%side] + bends[2][i%side]
		passed[i], roughness[i] = real(v)*real(v)+imag(v)*imag(v), bend*bend
	}
	return passed, roughness
}
