package noise

// Faintest is the sigma, over the contrast, below which an image counts as free of noise.
const Faintest = 1e-3

// tuned holds the constants that come from experience and not from theory.
var tuned = struct {
	// fewestSamples is the size below which noise cannot be told from content.
	fewestSamples int
	// mostClipped is the share of clipped samples beyond which a block no longer shows its noise.
	mostClipped float64
	// caution is how many standard errors count against a reading from few blocks, in choosing the quietest.
	caution float64
	// sceneError is the relative error that the scene leaves in a reading, however many blocks it has.
	sceneError float64
	// leastRise is how many times the variance must grow, from the dark parts to the bright, to be that of counts.
	leastRise float64
	// leastGivenRise is the same, when the user says that they are.
	leastGivenRise float64
	// countingRise is the growth beyond which the Poisson data term is chosen.
	countingRise float64
	// exactCredit is how much worse than the best line that of whole photons may fit, and still be preferred.
	exactCredit float64
	// strongCorrelation is that between neighbours at which the highest frequencies hold little of the noise.
	strongCorrelation float64
	// fewestBlocks is the number of flat blocks that a correlation needs.
	fewestBlocks int
	// flatExcess is how much more power than the very flattest a group of blocks may hold, and still be flat.
	flatExcess float64
	// mostDispersion is how many times more than chance the power of flat blocks may vary, if it is noise.
	mostDispersion float64
	// stopBand is the error, over the power of the frequencies that pass, that is allowed where a filter leaves none.
	stopBand float64
	// evidence is how much a correlation must lower the chi-square of the spectrum's fit.
	evidence float64
	// leastPassed is the power, over its variance, that correlated noise must have at a frequency to be measured there.
	leastPassed float64
	// bandingEvidence is how many standard errors from 0 banding must lie.
	bandingEvidence float64
	// mostBanding is the share of the variance beyond which stripes are taken for part of the scene.
	mostBanding float64
}{
	fewestSamples:     32,
	mostClipped:       0.65,
	caution:           3.5,
	sceneError:        0.03,
	leastRise:         1.3,
	leastGivenRise:    1.25,
	countingRise:      2,
	exactCredit:       8,
	strongCorrelation: 0.2,
	fewestBlocks:      24,
	flatExcess:        1.1,
	mostDispersion:    2.5,
	stopBand:          0.1,
	evidence:          30,
	leastPassed:       0.6,
	bandingEvidence:   5,
	mostBanding:       0.5,
}
