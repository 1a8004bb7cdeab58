package estimate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// No PSF is exact, and its error acts as a noise that grows with the signal. It shows as power at frequencies that
// the PSF claims to remove. So the periodogram is fitted, by Whittle's likelihood, with
//
//	noise + (|H|^(2 width^2) + stray^2) S,
//
// where H is the transfer function and S, the scene's spectrum, is smooth. An exact PSF has a width of 1 and no stray.

// blurError says how the real blur differs from the PSF.
type blurError struct {
	// width is the real blur's over the PSF's, exactly so for a Gaussian.
	width float64
	// stray is the root mean square error of the transfer function.
	stray float64
}

// misfitting holds the constants of that fit.
var misfitting = struct {
	// leastStray, which is also about the leakage of the window, does not count as an error.
	leastStray float64
	// A scene's spectrum is not quite smooth. So an error is believed once it gains evidence in log likelihood, and
	// evidenceEach for each frequency; and gains that differ by less than about tie, and tieEach, are blended.
	evidence, evidenceEach, tie, tieEach float64
	// The band, in cycles per sample, lies above the window's leakage and below most aliasing.
	lowest, highest float64
	// removed is the power that the blur must fall below somewhere in it. A milder blur passes for a softer scene.
	removed float64
	// stiffness penalises the curvature of log S, which could otherwise explain the error away.
	stiffness float64
	// An error bends log S upwards. Below softCurvature it is the scene that is soft, and the fit that is poor.
	softCurvature float64
	// starrySkew lies between that of small disks and that of points. A scene is made of points if, besides, log S falls
	// less steeply than pointSlope against log frequency.
	starrySkew, pointSlope float64
	// A factor below least is dropped. The others are uncertain, and are drawn halfway to the usual one.
	least, usual, most float64
	// A PSF is too wide if a solve under slackLambda of the usual lambda leaves unexplained times the noise's energy,
	// and it fits if that leaves only explained.
	slackLambda, explained, unexplained float64
}{
	leastStray: 0.005,
	evidence:   2, evidenceEach: 0.002, tie: 2, tieEach: 0.001,
	lowest: 0.03, highest: 0.4, removed: 0.01,
	stiffness: 0.05, softCurvature: -0.4,
	starrySkew: 0.85, pointSlope: -1,
	least: 1.35, usual: 4, most: 6,
	slackLambda: 0.03, explained: 0.8, unexplained: 1.15,
}

// Misfit says how well a PSF explains the spectrum of an image.
type Misfit struct {
	// Factor, of at least 1, is that by which the PSF's error raises the noise that a deblurring feels.
	Factor float64
	// Certain says that there is more than noise where the PSF passes nothing. An odd scene cannot explain that.
	Certain bool
	// Starry says that the greatest contrasts are bright points, as stars or beads are.
	Starry bool
	// Points says that there is little else.
	Points bool
}

// Notable reports that the PSF should count as inexact.
func (m Misfit) Notable() bool { return m.Factor > 1 }

// MeasureMisfit finds none if the planes are blurred into each other, or are too small or too holed for a spectrum.
// The source's noise must be known.
func MeasureMisfit(ctx context.Context, src Source, spec engine.Spec) (Misfit, error) {
	none, side := Misfit{Factor: 1}, 256
	for side > min(src.Shape.Height, src.Shape.Width) {
		side = side / 16 * 15
	}
	if side < 30 || !spec.Blurred() || spec.PSF.Shape.Depth > 1 {
		return none, nil
	}
	tiles, err := src.survey(ctx, [3]int{1, side, side}, spectrumCandidates)
	if err != nil {
		return none, err
	}
	tiles = busiest(tiles, false)
	power := periodogram(tiles, side)
	if power == nil {
		return none, nil
	}
	b := newBand(power, norm{grid: [3]int{1, side, side}}.power(spec.PSF, max(spec.Factor, 1)), side)
	if !(slices.Min(b.power) > 0) {
		return none, nil
	}
	exact := b.refit(b.firstFit(), blurError{1, misfitting.leastStray})
	found := Misfit{Factor: 1, Starry: skewOf(tiles, spec.Width()) > misfitting.starrySkew}
	found.Points = found.Starry && exact.theta[slopeTerm] > misfitting.pointSlope
	if slices.Min(b.passed) < misfitting.removed {
		var variance float64
		variance, err = noiseWithin(tiles, src)
		found.Certain = exact.overNoise(variance) > misfitting.least
		if found.Certain || exact.theta[curvatureTerm] > misfitting.softCurvature {
			found.Factor = b.factor(exact, variance)
		}
	}
	return found, err
}

// skewOf sums the cubes of a Laplacian, over the sum of their sizes. That is 0.88 for bright points as wide as the
// lag, 0.6 for bright lines and 0 for edges or noise.
func skewOf(tiles []tile, lag int) float64 {
	var signed, total float64
	for _, t := range tiles {
		if min(t.Shape.Height, t.Shape.Width) <= 2*lag {
			break
		}
		down := lag * t.Shape.Width
		t.Visit(t.Box().Padded([3]int{0, -lag, -lag}), func(c int, p [3]int, row []float64) {
			for k, i := 0, t.Index(c, p); k < len(row); k, i = k+1, i+1 {
				if d := row[k] - (t.Data[i-lag]+t.Data[i+lag]+t.Data[i-down]+t.Data[i+down])/4; !math.IsNaN(d) {
					signed, total = signed+d*d*d, total+math.Abs(d*d*d)
				}
			}
		})
	}
	return signed / total
}

// noiseWithin is the noise's variance in the middle of the tiles, where the window is open. It is infinite
// unless that is also the noise's power at every frequency.
func noiseWithin(tiles []tile, src Source) (variance float64, err error) {
	n := src.Noise
	if n.Sigma == 0 || !n.Correlation.White() {
		return math.Inf(1), nil
	}
	sum, count := 0.0, 0.0
	for _, t := range tiles {
		var precision volume.Image
		if src.Precision != nil {
			if precision, err = src.Precision(t.frame, t.Box()); err != nil {
				return 0, err
			}
		}
		middle := t.Box().Padded([3]int{0, -t.Shape.Height / 4, -t.Shape.Width / 4})
		precision = precision.Shrunk(middle)
		for i, v := range t.Crop(middle).Data {
			own := n.Variance(v)
			if !precision.Empty() {
				own /= precision.Data[i]
			}
			if !math.IsNaN(own - own) {
				sum, count = sum+own, count+1
			}
		}
	}
	return max(sum/max(count, 1), n.Sigma*n.Sigma), nil
}

// factor tries ever larger errors of each kind, and averages their factors by how likely they are.
func (b band) factor(exact spectrumFit, variance float64) float64 {
	how, count := misfitting, float64(len(b.power))
	fits := []spectrumFit{exact}
	for _, path := range [][]blurError{
		{{0.9, how.leastStray}, {0.8, how.leastStray}, {0.7, how.leastStray}},
		{{1, 0.02}, {1, 0.035}, {1, 0.05}, {1, 0.07}, {1, 0.1}},
	} {
		for fit := exact; len(path) > 0 && fit.cost <= exact.cost; path = path[1:] {
			fit = b.refit(fit, path[0])
			fits = append(fits, fit)
		}
	}
	var likelihoods, factors []float64
	for i, fit := range fits {
		cost, felt := fit.cost, 1.0
		if i > 0 {
			cost, felt = cost+how.evidenceEach+how.evidence/count, b.felt(fit)
		}
		likelihoods = append(likelihoods, -cost/(how.tieEach+how.tie/count))
		factors = append(factors, math.Log(min(felt*fit.overNoise(variance), how.most)))
	}
	total, mean := floats.LogSumExp(likelihoods), 0.0
	for i, factor := range factors {
		mean += math.Exp(likelihoods[i]-total) * factor
	}
	if mean < math.Log(how.least) {
		return 1
	}
	// Rounding lets backends and sample types agree exactly.
	return math.Round(20*math.Sqrt(math.Exp(mean)*how.usual)) / 20
}

// sceneTerms counts the functions of frequency that log S is a sum of.
const sceneTerms = 7

// band is a periodogram over half of the frequencies of the fit.
type band struct {
	power, passed []float64
	terms         [][sceneTerms]float64
}

// newBand smooths the power that the blur passes as the Hann window has smoothed the periodogram.
func newBand(power, passed []float64, side int) (b band) {
	leak := [3]float64{1. / 6, 2. / 3, 1. / 6}
	for i, p := range power[:side*(side/2)] {
		y, x := i/side, i%side
		fy, fx := float64(y)/float64(side), float64((x+side/2)%side-side/2)/float64(side)
		radius := math.Hypot(fy, fx)
		if radius < max(misfitting.lowest, 3/float64(side)) || radius > misfitting.highest {
			continue
		}
		smoothed := 0.0
		for k := range 9 {
			smoothed += leak[k/3] * leak[k%3] * passed[(y+k/3+side-1)%side*side+(x+k%3+side-1)%side]
		}
		logRadius, cos, sin := math.Log(3*radius/misfitting.highest), (fx*fx-fy*fy)/(radius*radius), 2*fx*fy/(radius*radius)
		b.power, b.passed = append(b.power, p), append(b.passed, smoothed)
		b.terms = append(b.terms, [sceneTerms]float64{1, logRadius, logRadius * logRadius, cos, sin, cos*cos - sin*sin, 2 * cos * sin})
	}
	return b
}

// spectrumFit is the best fit for one error. theta holds the log of the noise, and then the weights of the scene's terms.
type spectrumFit struct {
	blurError
	cost  float64
	theta [1 + sceneTerms]float64
	// noiseDoubt is the standard error of theta[0].
	noiseDoubt float64
}

const slopeTerm, curvatureTerm = 2, 3

func (f *spectrumFit) scene(terms *[sceneTerms]float64) float64 {
	return math.Exp(floats.Dot(f.theta[1:], terms[:]))
}

// overNoise is the factor by which the fit's noise surely exceeds the measured one. Some of a PSF's error is as flat
// as noise within the band, and has faded where the noise was measured.
func (f *spectrumFit) overNoise(variance float64) float64 {
	return math.Sqrt(max(math.Exp(f.theta[0]-3*f.noiseDoubt)/variance, 1))
}

// reallyPassed is the power that the real blur passes, its stray aside.
func (b band) reallyPassed(e blurError) []float64 {
	passed := slices.Clone(b.passed)
	for i, p := range passed {
		passed[i] = math.Pow(p, e.width*e.width)
	}
	return passed
}

// firstFit starts from the inverse square law of natural scenes.
func (b band) firstFit() (f spectrumFit) {
	f.theta[slopeTerm] = -2
	var noise, outer, unit float64
	for i, p := range b.power {
		unit += b.passed[i] * f.scene(&b.terms[i])
		if b.terms[i][1] > 1 {
			noise, outer = noise+math.Log(p), outer+1
		}
	}
	f.theta[0], f.theta[1] = noise/outer, math.Log(floats.Sum(b.power)/unit)
	return f
}

// refit takes steps of Fisher scoring from another fit, and keeps the best.
func (b band) refit(f spectrumFit, e blurError) spectrumFit {
	const n, mostSteps, settled = 1 + sceneTerms, 20, 1e-4
	f.blurError = e
	best, passed, count := spectrumFit{blurError: e, cost: math.Inf(1)}, b.reallyPassed(e), float64(len(b.power))
	for range mostSteps {
		var information [n * n]float64
		var score, slope [n]float64
		noise := math.Exp(f.theta[0])
		f.cost = misfitting.stiffness * f.theta[curvatureTerm] * f.theta[curvatureTerm] / 2
		for i, p := range b.power {
			signal := (passed[i] + e.stray*e.stray) * f.scene(&b.terms[i])
			expected := noise + signal
			f.cost += (math.Log(expected) + p/expected) / count
			slope[0] = noise / expected
			floats.ScaleTo(slope[1:], signal/expected, b.terms[i][:])
			for j, s := range slope {
				s /= count
				score[j] += s * (p/expected - 1)
				for k := j; k < n; k++ {
					information[j*n+k] += s * slope[k]
				}
			}
		}
		score[curvatureTerm] -= misfitting.stiffness * f.theta[curvatureTerm]
		information[curvatureTerm*(n+1)] += misfitting.stiffness
		for j := range n {
			information[j*(n+1)] += 1e-5 // A term that the data does not see stays where it is.
		}
		var covariance mat.Dense
		if covariance.Inverse(mat.NewSymDense(n, information[:])) != nil {
			break
		}
		// Under the window, about one frequency in four is independent.
		f.noiseDoubt = math.Sqrt(4 * covariance.At(0, 0) / count)
		gain := best.cost - f.cost
		if gain > 0 {
			best = f
		}
		if !(math.Abs(gain) > settled) {
			break
		}
		var step mat.VecDense
		step.MulVec(&covariance, mat.NewVecDense(n, score[:]))
		floats.AddScaled(f.theta[:], 1/max(mat.Norm(&step, math.Inf(1)), 1), step.RawVector().Data)
	}
	return best
}

// felt returns the factor by which a Wiener filter that trusts the PSF should overstate the noise.
func (b band) felt(f spectrumFit) float64 {
	const step = 1.1
	noise, really, scenes := math.Exp(f.theta[0]), b.reallyPassed(f.blurError), make([]float64, len(b.terms))
	for i := range scenes {
		scenes[i], really[i] = f.scene(&b.terms[i]), math.Sqrt(really[i]*b.passed[i])
	}
	squaredError := func(factor float64) (sum float64) {
		for i, scene := range scenes {
			gain := scene / (b.passed[i]*scene + factor*factor*noise)
			bias := gain*really[i] - 1
			sum += bias*bias*scene + gain*gain*b.passed[i]*(noise+f.stray*f.stray*scene)
		}
		return sum
	}
	factor := 1.0
	for least := squaredError(1); factor < misfitting.most; factor *= step {
		next := squaredError(factor * step)
		if !(next < least) {
			break
		}
		least = next
	}
	return factor
}
