package cpu

import "github.com/gpufista/gpufista/internal/compute"

// Misfit sums a data term over predictions v that are on the host, leaving out the observations z
// that are not finite. backgrounds, unless it is nil, replaces the one background.
func Misfit(kind compute.Fidelity, v, z []float64, background float64, backgrounds []float64) float64 {
	sum := 0.0
	for i, observed := range z {
		if backgrounds != nil {
			background = backgrounds[i]
		}
		if observed-observed == 0 {
			sum += term{kind, observed, background}.value(v[i])
		}
	}
	return sum
}
