package estimate

// The constants that come from experience and not from theory. bench/fit_constants.py refits any of them.

// sampling says which crops stand for the image in the search for lambda.
var sampling = struct {
	// planeSide is the least side of a crop of a plane, and stackDepth and stackSide give that of a stack.
	planeSide, stackDepth, stackSide float64
	// psfWidths is how many times a crop should span the PSF.
	psfWidths float64
	// A crop is drawn in proportion to log2(1 + activity/sigma), held between dullest and busiest.
	dullest, busiest float64
	// activityLag is the distance over which activity is measured, so that blurred detail counts too.
	activityLag int
	// taper is the most samples over which a crop's weight falls off towards its edge.
	taper int
	// noisiest caps a sample's variance, over the usual one. A few very noisy samples would otherwise drown the risk.
	noisiest float64
}{
	planeSide: 48, stackDepth: 16, stackSide: 24,
	psfWidths: 4,
	dullest:   0.25, busiest: 8,
	activityLag: 3,
	taper:       5,
	noisiest:    16,
}

// noiseless gives the sigma that is assumed where none was found, as a share of the contrast. Deconvolution would not
// converge under less, and needs most where a few samples must explain all the light from outside.
var noiseless = struct{ inverse, fewSamples float64 }{inverse: 0.004, fewSamples: 0.07}

// search says how the risk is minimised.
type search struct {
	// pixels is the size of the collage.
	pixels int
	// For a prior that makes no guess of its own, the first lambda is guess * sigma * (sigma/contrast)^guessPower.
	guess, guessPower float64
	// step is the ratio between the lambdas that are tried.
	step float64
	// mostDown and mostUp bound the steps from the first. A PSF that is a little wrong would lead downwards for ever.
	mostDown, mostUp int
	// tol and iterations end each solve. The risk settles long before the objective does.
	tol        float64
	iterations int
	// probe is the size of the probe, in standard deviations of the noise. A smaller one needs more exact
	// solves, and a larger one no longer measures a derivative.
	probe float64
	// correction is the usual ratio of the best lambda to that of the least estimated risk.
	correction float64
}

// direct is the search for data that is observed as it is.
var direct = search{
	pixels: 65536, guess: 0.9, guessPower: 0.28, step: 1.3, mostDown: 8, mostUp: 8,
	tol: 2e-3, iterations: 100, probe: 0.1, correction: 0.96,
}

// inverse is the search under a blur or a binning.
var inverse = search{
	pixels: 65536, guess: 0.3, guessPower: 0.5, step: 1.7, mostDown: 2, mostUp: 8,
	tol: 3e-3, iterations: 100, probe: 0.5, correction: 0.88,
}

// searching holds what both searches share.
var searching = struct {
	// sparseGuess multiplies the first lambda of a sparse prior.
	sparseGuess float64
	// Under a prior that is stiffer than this a solve hardly moves from the last lambda's answer, so the guess stands.
	stiffest float64
	// deepIterations ends each solve under a PSF with depth, whose margins make it many times dearer.
	deepIterations int
	// negligible is a fall of the risk, over the noise's variance, that is not worth another step.
	negligible float64
	// A search that ends at its bound is unfinished if its last step still gained this share of the risk.
	unfinished float64
}{
	sparseGuess:    2,
	stiffest:       1,
	deepIterations: 60,
	negligible:     1e-5,
	unfinished:     0.3,
}

// scoring shapes the estimate of the risk, and corrects lambda for what the risk cannot see.
var scoring = struct {
	// lostPower is the power of the transfer function, over its mean, below which a frequency counts as lost.
	lostPower float64
	// overshoot is how many sigmas beyond the limit a clipped sample would lie, on average.
	overshoot float64
	// Holes are better filled under less smoothing, so lambda follows the density of the known samples to densityPower.
	densityPower float64
	// TV lowers the peaks of small bright objects, at frequencies that a blur removes. So lambda is divided by the
	// kurtosis over starKurtosis, held between 1 and mostKurtosis, to kurtosisPower.
	starKurtosis, mostKurtosis, kurtosisPower float64
}{
	lostPower:    0.1,
	overshoot:    0.65,
	densityPower: 0.4,
	starKurtosis: 25, mostKurtosis: 8, kurtosisPower: 0.4,
}

// preference is the share of the risk by which a later candidate must be better.
var preference = struct {
	// earlier is about 0.3 dB. doubtful is for two unfinished searches, and for a sparse prior, since a blur hides
	// from the risk whether stars are points.
	earlier, doubtful float64
	// piloted is for a prior that follows a pilot, under a blur. It restores fine detail, which the risk takes for noise.
	piloted float64
}{
	earlier:  0.07,
	doubtful: 1,
	piloted:  0.3,
}

// darkness says how the darkest level is found.
var darkness = struct {
	// blockSide is that of the blocks whose means are compared, which evens out the noise.
	blockSide int
	// darkerShare of the blocks may be darker still, as where a sensor is dead or shaded.
	darkerShare float64
	// The background is flat if flatShare of the blocks lie within flatSpread of their range from the darkest.
	flatShare, flatSpread float64
}{
	blockSide:   8,
	darkerShare: 0.002,
	flatShare:   0.2, flatSpread: 0.05,
}

// spectra says which crops a periodogram is taken of.
var spectra = struct {
	// It averages the busiest crops among the candidates.
	crops, candidates int
	// A plane is skipped if its holes leave less than leastOpen of the window's energy.
	leastOpen float64
}{
	crops: 3, candidates: 12,
	leastOpen: 0.1,
}

// stacks sets lambda from the spectrum of a stack.
var stacks = struct {
	// A ring of frequencies counts if its power is clearPower times the noise's.
	clearPower float64
	// modelError is the least noise that is assumed, over the data's standard deviation. No PSF is exact.
	modelError float64
	// priorsShare of the smoothing is left to the prior. Stopping early does the rest.
	priorsShare float64
}{
	clearPower:  2.5,
	modelError:  0.01,
	priorsShare: 0.66,
}

// scenes tells stars from other scenes.
var scenes = struct {
	// starrySkew, of the Laplacian, lies between that of small disks and that of points.
	starrySkew float64
	// A scene is made of points if, besides, its log power falls less steeply than pointSlope against log frequency.
	pointSlope float64
}{
	starrySkew: 0.85,
	pointSlope: -1,
}

// mismatch decides whether the PSF is wrong, and by how much that raises the noise.
var mismatch = struct {
	// leastStray, which is also about the leakage of the window, does not count as an error.
	leastStray float64
	// A scene's spectrum is not quite smooth, so an error must gain evidence in log likelihood, plus evidenceEach for
	// each frequency. Errors whose gains differ by less than about tie, plus tieEach, are averaged.
	evidence, evidenceEach, tie, tieEach float64
	// The band that is fitted, in cycles per sample, lies above the window's leakage and below most aliasing.
	lowest, highest float64
	// The transfer function's power must fall below stopband somewhere in it. A milder blur passes for a softer scene.
	stopband float64
	// stiffness penalises the curvature of the scene's log power, which could otherwise explain the error away.
	stiffness float64
	// An error makes that curvature positive. Below softCurvature the scene itself is soft, and the fit is not trusted.
	softCurvature float64
	// A factor on the noise below least is dropped. The others are uncertain: each is capped at most, and replaced by
	// its geometric mean with usual.
	least, usual, most float64
	// The review solves under reviewLambda of the usual lambda. The PSF fits if the residual has less than explained
	// times the noise's energy, and is too wide if it has more than unexplained.
	reviewLambda, explained, unexplained float64
}{
	leastStray: 0.005,
	evidence:   2, evidenceEach: 0.002, tie: 2, tieEach: 0.001,
	lowest: 0.03, highest: 0.4,
	stopband:  0.01,
	stiffness: 0.05, softCurvature: -0.4,
	least: 1.35, usual: 4, most: 6,
	reviewLambda: 0.03, explained: 0.8, unexplained: 1.15,
}
