package estimate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/volume"
)

// Noise describes the noise of an image, in the units of its samples.
type Noise struct {
	// Sigma is the standard deviation; its root mean square over the image if it grows with the level.
	// It is 0 if no noise was found.
	Sigma float64
	// Gain is 0 unless the variance clearly follows Gain*(level - Offset), as that of camera counts does.
	// Read noise lowers Offset by its variance over the gain.
	Gain, Offset float64
	// Correlated says that neighbouring samples share their noise, as after resampling or compression.
	Correlated bool

	levels
	curve curve
	// uneven is the root mean square of noise that is stronger in some places, but follows no gain. Else it is 0.
	uneven float64
	// tilt is how much stronger the middle band is than the highest, where Sigma is measured. It is 1 unless
	// that could well be the noise's own doing, as in a detector that smooths a little.
	tilt float64
	// spectrum is the power in each band over the variance. It is set for correlated noise.
	spectrum [bandCount]float64
}

const (
	surveyTiles  = 64
	surveyPixels = 64 * 64
	// fewestSamples is the size below which noise cannot be told from content.
	fewestSamples = 32
)

// MeasureNoise estimates the noise from the flattest parts of an image.
func MeasureNoise(ctx context.Context, src Source) (Noise, error) {
	extent := fitExtent(src.Shape.Extent(), [3]float64{1, 64, 64}, surveyPixels)
	if src.Shape.Pixels() <= 16*surveyPixels {
		extent[1], extent[2] = src.Shape.Height, src.Shape.Width
	}
	tiles, err := src.survey(ctx, extent, max(surveyTiles*surveyPixels/max(volume.Count(extent), 1), 1))
	if err != nil {
		return Noise{}, err
	}
	n := Noise{levels: measureLevels(tiles)}
	if n.known >= fewestSamples && n.contrast > 0 {
		n.measure(measureBlocks(tiles, n.levels))
	}
	return n, nil
}

func (n *Noise) measure(all []block, independent float64) {
	blocks := noisyBlocks(all)
	if len(blocks) == 0 {
		return
	}
	sets, scale := []bands{highBands, 0b110000, 0b100000}, 1.0
	var variance float64
	if n.spectrum, variance = measureSpectrum(blocks, independent); variance > 0 {
		n.Correlated = true
		sets, scale = []bands{middleBand}, 1/n.spectrum[2]
	}
	measure := func(blocks []block) reading {
		r := quietest(blocks, sets, independent)
		r.variance *= scale
		return r
	}
	variance = max(variance, measure(blocks).variance)
	if n.tilt = 1; !n.Correlated {
		n.tilt = measureTilt(blocks, variance, independent)
	}
	n.curve = measureCurve(blocks, n.levels, measure)
	if l := n.curve.fit(nil); l.slope > 0 && n.curve.rise(l) > 2 {
		n.Gain, n.Offset = l.slope, -l.intercept/l.slope
		variance = max(variance, l.at(n.mean))
	} else if !n.Correlated {
		n.uneven = math.Sqrt(unevenVariance(blocks, variance, independent))
	}
	// Noise that makes up the spread of most samples is real, however bright the rest.
	if sigma := math.Sqrt(variance); sigma > leastNoise*n.contrast || n.spread > 0 && sigma > n.spread/10 {
		n.Sigma, n.contrast = sigma, min(n.contrast, sigma/leastNoise)
	} else {
		*n = Noise{levels: n.levels}
	}
}

// average is the root mean square of the noise over the image.
func (n Noise) average() float64 { return max(n.Sigma, n.uneven) }

// unevenVariance is the mean variance of most blocks, if what they hold beyond the least variance is white
// and moderate, as a scene is not, and is not skewed upwards, as points of light are. Else it is 0.
func unevenVariance(blocks []block, least, independent float64) float64 {
	order := flattestFirst(blocks, middleBand|highBands)
	for _, share := range []float64{1, 0.97, 0.9, 0.75} {
		var sum block
		most := order[:int(share*float64(len(order)))]
		for _, r := range most {
			sum.skew += r.skew / float64(len(most))
			floats.Add(sum.energy[:], r.energy[:])
			floats.Add(sum.count[:], r.count[:])
		}
		middle, middleCount := sum.sum(middleBand)
		high, highCount := sum.sum(highBands)
		middle, high = middle/middleCount, high/highCount
		doubt := 4 * math.Sqrt(2/(highCount*independent))
		moderate, white := high > (1.1+2*doubt)*least && high < 8*least, middle-least < 1.25*(high-least)
		if moderate && white && sum.skew < 0.3*math.Pow(high, 1.5) {
			return high
		}
	}
	return 0
}

// measureTilt believes an excess of the middle band that is modest, and is no greater in average blocks than in flat ones.
func measureTilt(blocks []block, variance, independent float64) float64 {
	middle, high := readings(blocks, middleBand, independent), readings(blocks, highBands, independent)
	if min(len(middle), len(high)) <= half {
		return 1
	}
	flat, average := middle[sixteenth].variance/high[sixteenth].variance, middle[half].variance/high[half].variance
	if flat < 1.08+3*high[sixteenth].error || average > 1.05*flat {
		return 1
	}
	return min(max(middle[sixteenth].variance/variance, 1), 2)
}

// noisyBlocks drops the plain blocks, unless they hold scattered counts and not edges. It leaves
// nothing of a drawing.
func noisyBlocks(all []block) []block {
	plain, scattered := 0, 0
	for _, b := range all {
		low, lowCount := b.sum(lowBands)
		high, highCount := b.sum(highBands)
		if b.plain {
			plain++
		}
		if b.plain && high*lowCount > 0.4*low*highCount {
			scattered++
		}
	}
	switch {
	case 3*scattered > 2*plain:
		return all
	case 4*plain >= 3*len(all):
		return nil
	}
	return slices.DeleteFunc(all, func(b block) bool { return b.plain })
}

// leastNoise is the sigma, over the contrast, below which an image counts as free of noise.
const leastNoise = 1e-3

// measureSpectrum tells correlated noise from texture. Both lose power towards the high bands, but
// noise is equally strong in flat blocks and in average ones, and its spectrum bends down where a
// scene's follows a power law. A regular pattern does both, but leaves a step or a peak in the spectrum.
// The variance is 0 unless the noise is correlated.
func measureSpectrum(blocks []block, independent float64) (spectrum [bandCount]float64, variance float64) {
	var power [bandCount]float64
	var even bool
	share := eighth
	for band := range power {
		all := readings(blocks, 1<<band, independent)
		if len(all) <= half+1 {
			return spectrum, 0
		}
		// The lowest band has the fewest coefficients, and says how many blocks a small image must spare.
		for ; band == 0 && all[share].error > 0.15; share++ {
			if share == half {
				return spectrum, 0
			}
		}
		// These bands are not independent, so the flattest blocks read a little low.
		if power[band] = min(all[half].variance, 1.15*all[share].variance); band == 2 {
			even = all[half].variance/all[sixteenth].variance < max(1.3, 1.1+3*all[sixteenth].error)
		}
	}
	floor := min(power[4], power[5])
	early, late := power[1]/power[2], power[2]/floor
	bends := early < 4.5 && late > max(2.2, 1.5*math.Pow(early, 1.6))
	smooth := early > 1 && power[3] < power[2] && power[3]/floor > math.Pow(late, 0.25)
	if !even || !bends || !smooth {
		return spectrum, 0
	}
	// The scene's slopes swamp the lowest band, so continue the curve into it.
	power[0] = min(power[0], power[1]*math.Sqrt(max(early, 1)))
	start := -1
	for band, end := range bandEnds {
		variance += power[band] * float64(end-start) / area
		start = end
	}
	for band, p := range power {
		spectrum[band] = p / variance
	}
	return spectrum, variance
}

// String describes the noise in a few words.
func (n Noise) String() string {
	switch {
	case n.known < fewestSamples:
		return "too few samples to tell"
	case n.Sigma == 0:
		return "none found"
	}
	text := fmt.Sprintf("sigma %.4g", n.Sigma)
	if n.Gain > 0 {
		text += fmt.Sprintf(", growing as counts do with gain %.4g and offset %.4g", n.Gain, n.Offset)
	}
	if n.uneven > 0 {
		text += fmt.Sprintf(" where it is least, and %.4g on average", n.uneven)
	}
	if n.Correlated {
		text += ", correlated between neighbours"
	}
	return text
}

// ErrNoGain is wrapped by the error of an image whose noise gives no gain.
var ErrNoGain = errors.New("the gain cannot be estimated")

// Calibration returns the gain and offset that turn the samples into photon counts, for a user who says that
// they are such. The offset is estimated unless it is given. The note, if any, says what was assumed.
func (n Noise) Calibration(knownOffset *float64) (gain, offset float64, note string, err error) {
	if n.Sigma == 0 {
		return 0, 0, "", fmt.Errorf("%w: the image shows no noise (%v)", ErrNoGain, n)
	}
	if knownOffset == nil {
		if l := n.curve.fit(nil); l.slope > 0 && n.curve.rise(l) > 1.25 {
			return l.slope, -l.intercept / l.slope, "", nil
		}
		knownOffset = new(min(n.least, 0))
		note = fmt.Sprintf("the noise hardly changes with the level, so the offset cannot be estimated and is taken as %g", *knownOffset)
	}
	if gain = n.gainFrom(*knownOffset); !(gain > 0) {
		return 0, 0, "", fmt.Errorf("%w: the image does not lie above the offset %g", ErrNoGain, *knownOffset)
	}
	return gain, *knownOffset, note, nil
}

// gainFrom is the variance over the level above an offset, and 0 if the image is not above it.
func (n Noise) gainFrom(offset float64) float64 {
	if len(n.curve) > 0 {
		return n.curve.fit(&offset).slope
	}
	if n.mean <= offset {
		return 0
	}
	return n.Sigma * n.Sigma / (n.mean - offset)
}

// excess is the variance over that of Poisson counts at the same levels. It is 1 unless that is
// clearly wrong.
func (n Noise) excess() float64 {
	gain := n.gainFrom(0)
	// Faint counts are too far from normal for the measurement to overrule them.
	faint := n.least == 0 && n.mean < 2 && n.greatest >= 2
	if n.Sigma == 0 || len(n.curve) == 0 || gain > 1/1.6 && gain < 1.6 || faint && gain > 0.3 && gain < 3 {
		return 1
	}
	return gain
}

// Contradiction returns a warning if the noise is clearly not of the chosen kind, and else nothing.
// For Poisson noise the samples must have been counts.
func (n Noise) Contradiction(poisson bool) string {
	switch excess := n.excess(); {
	case !poisson && n.Gain > 0:
		return fmt.Sprintf("the noise grows with the level, as that of counts with gain %.3g and offset %.4g does; "+
			"the Poisson model with an estimated gain may do better than the Gaussian one", n.Gain, n.Offset)
	case !poisson || n.Sigma == 0:
		return ""
	case n.Gain == 0 && len(n.curve) >= 4 && n.flatOverWideRange():
		return fmt.Sprintf("the noise has sigma %.3g at every level, unlike that of counts; the Gaussian model may do better", n.Sigma)
	case excess != 1:
		return fmt.Sprintf("the noise has %.3g times the variance of photon counts; give the gain and offset, or have them estimated", excess)
	}
	return ""
}

// flatOverWideRange reports whether the variance stays the same while the level more than trebles.
func (n Noise) flatOverWideRange() bool {
	low, high := n.curve[1], n.curve[len(n.curve)-2]
	return high.level > 3*low.level && high.level > 0 && high.variance < 1.3*low.variance
}
