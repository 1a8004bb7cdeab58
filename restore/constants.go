package restore

// choosing holds the thresholds of the automatic choices that come from experience and not from theory.
// bench/fit_constants.py refits any of them.
var choosing = struct {
	// A sky below leastSky standard deviations of the noise has been subtracted, and so shows no gain.
	leastSky float64
	// A sky that rises by over unevenSky of them gets a local floor, since a constant one would leave room for dark rings.
	unevenSky float64
	// Where the noise exceeds mostlyNoise times the contrast, no edges can be seen. Beyond allNoise, no pilot can be trusted.
	mostlyNoise, allNoise float64
	// An image whose mean is below faintCounts gets at least leastReadNoise, which shifts it by half a count.
	faintCounts, leastReadNoise float64
	// Below a mean of fewPhotons, blurred objects on black get TV.
	fewPhotons float64
}{
	leastSky:    10,
	unevenSky:   2,
	mostlyNoise: 0.5,
	allNoise:    0.85,
	faintCounts: 5, leastReadNoise: 0.2,
	fewPhotons: 1.5,
}
