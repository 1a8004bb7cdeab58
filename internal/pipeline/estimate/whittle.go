package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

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

// sceneTerms counts the terms of log S: a parabola in log frequency, and two harmonics of the direction.
const sceneTerms = 7

// band is a periodogram at the frequencies that are fitted. By symmetry, half of the plane suffices.
type band struct {
	// transfer is the power of the transfer function, and terms the functions that log S is a sum of.
	power, transfer []float64
	terms           [][sceneTerms]float64
}

// newBand smooths the transfer function's power as the Hann window has smoothed the periodogram.
func newBand(power, transfer []float64, side int) (b band) {
	leak := [3]float64{1. / 6, 2. / 3, 1. / 6}
	for i, p := range power[:side*(side/2)] {
		y, x := i/side, i%side
		fy, fx := float64(y)/float64(side), volume.Frequency(x, side)
		radius := math.Hypot(fy, fx)
		if radius < max(mismatch.lowest, 3/float64(side)) || radius > mismatch.highest {
			continue
		}
		smoothed := 0.0
		for k := range 9 {
			smoothed += leak[k/3] * leak[k%3] * transfer[(y+k/3+side-1)%side*side+(x+k%3+side-1)%side]
		}
		logRadius, cos, sin := math.Log(3*radius/mismatch.highest), (fx*fx-fy*fy)/(radius*radius), 2*fx*fy/(radius*radius)
		b.power, b.transfer = append(b.power, p), append(b.transfer, smoothed)
		b.terms = append(b.terms, [sceneTerms]float64{1, logRadius, logRadius * logRadius, cos, sin, cos*cos - sin*sin, 2 * cos * sin})
	}
	return b
}

// spectrumFit is the best fit for one error. theta holds the log of the noise, and then the weights of the scene's terms.
type spectrumFit struct {
	blurError
	cost  float64
	theta [1 + sceneTerms]float64
	// noiseError is the standard error of theta[0].
	noiseError float64
}

// The places in theta of the slope and the curvature of log S.
const slopeTerm, curvatureTerm = 2, 3

func (f *spectrumFit) scene(terms *[sceneTerms]float64) float64 {
	return math.Exp(floats.Dot(f.theta[1:], terms[:]))
}

// excessNoise is the factor by which the fit's noise surely exceeds the measured one. Some of a PSF's error is as flat
// as noise within the band, and has faded where the noise was measured.
func (f *spectrumFit) excessNoise(variance float64) float64 {
	return math.Sqrt(max(math.Exp(f.theta[0]-3*f.noiseError)/variance, 1))
}

// trueTransfer is the power of the real blur's transfer function, less its random error.
func (b band) trueTransfer(e blurError) []float64 {
	transfer := slices.Clone(b.transfer)
	for i, p := range transfer {
		transfer[i] = math.Pow(p, e.width*e.width)
	}
	return transfer
}

// firstFit starts from the inverse square law of natural scenes.
func (b band) firstFit() (f spectrumFit) {
	f.theta[slopeTerm] = -2
	var noise, outer, unit float64
	for i, p := range b.power {
		unit += b.transfer[i] * f.scene(&b.terms[i])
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
	best, transfer, count := spectrumFit{blurError: e, cost: math.Inf(1)}, b.trueTransfer(e), float64(len(b.power))
	for range mostSteps {
		var information [n * n]float64
		var score, slope [n]float64
		noise := math.Exp(f.theta[0])
		f.cost = mismatch.stiffness * f.theta[curvatureTerm] * f.theta[curvatureTerm] / 2
		for i, p := range b.power {
			signal := (transfer[i] + e.stray*e.stray) * f.scene(&b.terms[i])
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
		score[curvatureTerm] -= mismatch.stiffness * f.theta[curvatureTerm]
		information[curvatureTerm*(n+1)] += mismatch.stiffness
		for j := range n {
			information[j*(n+1)] += 1e-5 // A term that the data does not see stays where it is.
		}
		var covariance mat.Dense
		if covariance.Inverse(mat.NewSymDense(n, information[:])) != nil {
			break
		}
		// Under the window, about one frequency in four is independent.
		f.noiseError = math.Sqrt(4 * covariance.At(0, 0) / count)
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

// wienerFactor returns the factor by which a Wiener filter that trusts the PSF should overstate the noise.
func (b band) wienerFactor(f spectrumFit) float64 {
	const step = 1.1
	noise, cross, scenePower := math.Exp(f.theta[0]), b.trueTransfer(f.blurError), make([]float64, len(b.terms))
	for i := range scenePower {
		scenePower[i], cross[i] = f.scene(&b.terms[i]), math.Sqrt(cross[i]*b.transfer[i])
	}
	squaredError := func(factor float64) (sum float64) {
		for i, scene := range scenePower {
			gain := scene / (b.transfer[i]*scene + factor*factor*noise)
			bias := gain*cross[i] - 1
			sum += bias*bias*scene + gain*gain*b.transfer[i]*(noise+f.stray*f.stray*scene)
		}
		return sum
	}
	factor := 1.0
	for least := squaredError(1); factor < mismatch.most; factor *= step {
		next := squaredError(factor * step)
		if !(next < least) {
			break
		}
		least = next
	}
	return factor
}

// noiseFactor tries ever larger errors of each kind, and averages their factors on the noise by how likely they are.
func (b band) noiseFactor(exact spectrumFit, variance float64) float64 {
	count := float64(len(b.power))
	fits := []spectrumFit{exact}
	for _, path := range [][]blurError{
		{{0.9, mismatch.leastStray}, {0.8, mismatch.leastStray}, {0.7, mismatch.leastStray}},
		{{1, 0.02}, {1, 0.035}, {1, 0.05}, {1, 0.07}, {1, 0.1}},
	} {
		for fit := exact; len(path) > 0 && fit.cost <= exact.cost; path = path[1:] {
			fit = b.refit(fit, path[0])
			fits = append(fits, fit)
		}
	}
	var likelihoods, factors []float64
	for i, fit := range fits {
		cost, factor := fit.cost, 1.0
		if i > 0 {
			cost, factor = cost+mismatch.evidenceEach+mismatch.evidence/count, b.wienerFactor(fit)
		}
		likelihoods = append(likelihoods, -cost/(mismatch.tieEach+mismatch.tie/count))
		factors = append(factors, math.Log(min(factor*fit.excessNoise(variance), mismatch.most)))
	}
	total, mean := floats.LogSumExp(likelihoods), 0.0
	for i, factor := range factors {
		mean += math.Exp(likelihoods[i]-total) * factor
	}
	if mean < math.Log(mismatch.least) {
		return 1
	}
	// Rounding lets backends and sample types agree exactly.
	return math.Round(20*math.Sqrt(math.Exp(mean)*mismatch.usual)) / 20
}
