package engine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/parallel"
	"github.com/gpufista/gpufista/internal/volume"
)

// moments are the weighted sums of some samples.
type moments struct{ weights, sum, sumSq float64 }

func (m moments) plus(n moments) moments {
	return moments{m.weights + n.weights, m.sum + n.sum, m.sumSq + n.sumSq}
}

// momentsOf weights each sample by the inverse of its variance, and by 1 if there are none.
func momentsOf(samples, variances []float64) (m moments) {
	if len(variances) == 0 {
		return moments{float64(len(samples)), floats.Sum(samples), floats.Dot(samples, samples)}
	}
	for i, z := range samples {
		m = m.plus(moments{1 / variances[i], z / variances[i], z * z / variances[i]})
	}
	return m
}

// statistics describes the finite samples of an image. weight is their number, or the sum of their weights.
type statistics struct{ weight, mean, sigma float64 }

func statisticsOf(data []float64) statistics { return weightedStatistics(data, nil) }

// weightedStatistics sums the samples' distances from the first, which keeps a small sigma on a large offset.
// If they have variances, they must all be finite.
func weightedStatistics(data, variances []float64) statistics {
	start := slices.IndexFunc(data, volume.Finite)
	if start < 0 {
		return statistics{}
	}
	const shareSize = 1 << 18
	data, first := data[start:], data[start]
	var all moments
	for _, share := range parallel.Collect(len(data), shareSize, func(lo, hi int) moments {
		return momentsAbout(first, data[lo:hi], variances[min(lo, len(variances)):])
	}) {
		all = all.plus(share)
	}
	shift := all.sum / all.weights
	return statistics{all.weights, first + shift, math.Sqrt(max(0, all.sumSq/all.weights-shift*shift))}
}

// momentsAbout takes the finite samples' distances from a centre, in blocks that stay in cache for the vector routines.
func momentsAbout(centre float64, data, variances []float64) (m moments) {
	const blockSize = 1024
	centres, distances := slices.Repeat([]float64{centre}, blockSize), make([]float64, blockSize)
	for block := range slices.Chunk(data, blockSize) {
		d := floats.SubTo(distances[:len(block)], block, centres[:len(block)])
		found := momentsOf(d, variances)
		variances = variances[min(len(d), len(variances)):]
		if !volume.Finite(found.sum) {
			found = momentsOf(slices.DeleteFunc(d, func(v float64) bool { return !volume.Finite(v) }), nil)
		}
		m = m.plus(found)
	}
	return m
}
