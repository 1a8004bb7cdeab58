package points

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gpufista/gpufista/psf/internal/spot"
)

// SigmasPerWidth is the FWHM of a Gaussian in standard deviations.
const SigmasPerWidth = 2.3548200450309493

// variation says how the points differ from one side of the field to the other, or from its middle to its rim.
// It is empty if they do not by more than chance allows, or too little to matter.
func variation(sources []source, shape spot.Matrix, extent [3]int) (text string) {
	const leastPart, mostWidth, mostStretch, chance = 4, 0.1, 0.08, 3.5
	// Those that differ are wanted here, but not galaxies and clumps.
	sources = filter(sources, func(s source) bool { return shapeDistance(s.Covariance, shape) < math.Ln2 })
	part := len(sources) / 3
	if part < leastPart {
		return ""
	}
	measures := []struct {
		of   func(source) float64
		most float64
	}{
		{func(s source) float64 { return math.Log(s.width()) }, mostWidth},
		// The two components of the ellipticity.
		{func(s source) float64 { c := s.Covariance; return (c[2][2] - c[1][1]) / (c[2][2] + c[1][1]) }, mostStretch},
		{func(s source) float64 { c := s.Covariance; return 2 * c[1][2] / (c[2][2] + c[1][1]) }, mostStretch},
	}
	worst := 1.0
	for _, way := range []struct {
		from, to string
		place    func(source) float64
	}{
		{"in the first rows", "in the last", func(s source) float64 { return s.Centre[1] }},
		{"on the left", "on the right", func(s source) float64 { return s.Centre[2] }},
		{"in the middle", "at the rim", func(s source) float64 {
			return math.Hypot(s.Centre[1]-float64(extent[1])/2, s.Centre[2]-float64(extent[2])/2)
		}},
	} {
		slices.SortFunc(sources, func(a, b source) int { return cmp.Compare(way.place(a), way.place(b)) })
		first, last := sources[:part], sources[len(sources)-part:]
		for _, m := range measures {
			a, errorA := medianAndError(first, m.of)
			b, errorB := medianAndError(last, m.of)
			if excess := math.Abs(a-b) / max(m.most, chance*math.Hypot(errorA, errorB)); excess > worst {
				worst, text = excess, fmt.Sprintf("%s %s, and %s %s", describe(first), way.from, describe(last), way.to)
			}
		}
	}
	return text
}

func medianAndError(sources []source, of func(source) float64) (middle, standardError float64) {
	middle = median(sources, of)
	sigma := 1.4826 * median(sources, func(s source) float64 { return math.Abs(of(s) - middle) })
	// A few sources may agree by chance more closely than each is known.
	sigma = max(sigma, 2/median(sources, func(s source) float64 { return s.snr }))
	return middle, 1.2533 * sigma / math.Sqrt(float64(len(sources)-1))
}

func describe(sources []source) string {
	ellipticity, angle := medianShape(sources).Ellipticity()
	return fmt.Sprintf("FWHM %.3g pixels and ellipticity %.2f at %.0f°", SigmasPerWidth*median(sources, source.width), ellipticity, angle)
}
