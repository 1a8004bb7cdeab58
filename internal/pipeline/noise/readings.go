package noise

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpufista/gpufista/internal/sys/order"
)

// reading is a variance, the mean level at which it was found, and its relative standard error.
type reading struct {
	level, variance, error float64
	// roughness is the power of the same blocks in the other bands.
	roughness float64
	// white says that the middle band of such blocks is about as strong, as it is for noise but not for a scene.
	white bool
}

// ranked is a block and the power of the bands that are not being measured.
type ranked struct {
	roughness float64
	*block
}

// flattestFirst judges flatness by the bands outside a set, so that the order does not favour low draws
// of the noise within it. That fails for coarse blocks, so those of ordinary roughness are shuffled.
func flattestFirst(blocks []*block, set bands) []ranked {
	byFlatness := make([]ranked, len(blocks))
	var coarse []float64
	for i, b := range blocks {
		energy, count := b.sum(allBands &^ set &^ 1)
		// The lowest band mostly holds slopes, which do not reach the others.
		if set&1 == 0 {
			energy, count = energy+b.energy[0]/8, count+b.count[0]/8
		}
		if byFlatness[i] = (ranked{energy / max(count, 1), b}); b.coarse {
			coarse = append(coarse, byFlatness[i].roughness)
		}
	}
	if len(coarse) > 0 {
		ordinary := order.Median(coarse)
		for i, r := range byFlatness {
			if r.coarse && r.roughness < 3*ordinary {
				byFlatness[i].roughness = ordinary * (1 + 1e-3*math.Mod(float64(i)*math.Phi, 1))
			}
		}
	}
	return order.By(byFlatness, func(r ranked) float64 { return r.roughness })
}

// readings measures a set of bands in the flattest 1/64 of the blocks, then 1/32, and so on up to all.
func (s survey) readings(set bands) []reading {
	byFlatness := flattestFirst(s.blocks, set)
	var all []reading
	var energy, count, level, roughness float64
	done := 0
	for shift := 6; shift >= 0; shift-- {
		for ; done < max(len(byFlatness)>>shift, min(len(byFlatness), 8)); done++ {
			e, n := byFlatness[done].sum(set)
			energy, count = energy+e, count+n
			level, roughness = level+byFlatness[done].mean, roughness+byFlatness[done].roughness
		}
		if count > 0 {
			n := float64(done)
			all = append(all, reading{
				level: level / n, variance: energy / count, error: math.Sqrt(2 / (count * s.independent)), roughness: roughness / n,
			})
		}
	}
	return all
}

// quietest returns the reading with the lowest upper confidence bound. A scene can only add to the
// noise, so this takes many blocks and bands from a smooth image, and few from a textured one.
func (s survey) quietest(correct func([]reading) []reading) reading {
	var all []reading
	for _, set := range []bands{highBands, 0b110000, 0b100000} {
		all = append(all, correct(s.readings(set))...)
	}
	if len(all) == 0 {
		return reading{error: math.Inf(1)}
	}
	bound := func(r reading) float64 { return r.variance * math.Exp(tuned.caution*r.error) }
	return slices.MinFunc(all, func(a, b reading) int { return cmp.Compare(bound(a), bound(b)) })
}

// asRead leaves readings as they are. Among few blocks, edges would pass for texture and be corrected too far.
func asRead(all []reading) []reading { return all }

// withoutTexture corrects the readings of an image that has no flat part. There the variance rises with
// the roughness along a line, and noise alone would lie where the two are equal.
func withoutTexture(all []reading) []reading {
	if len(all) < 3 {
		return all
	}
	half := all[len(all)-2]
	for i, r := range all[:len(all)-2] {
		slope := (half.variance*math.Exp(-2*r.error) - r.variance) / (half.roughness - r.roughness)
		if slope > 0 && slope < 0.5 && r.roughness > 1.5*r.variance {
			all[i].variance = max((r.variance-slope*r.roughness)/(1-slope), r.variance/2)
		}
	}
	return all
}

// unevenVariance is the mean variance of most blocks, if what they hold beyond the least variance is white
// and moderate, as a scene is not, and is not skewed upwards, as points of light are. Else it is 0.
func (s survey) unevenVariance(least float64) float64 {
	byFlatness := flattestFirst(s.blocks, middleBand|highBands)
	for _, share := range []float64{1, 0.97, 0.9, 0.75} {
		var sum block
		most := byFlatness[:int(share*float64(len(byFlatness)))]
		for _, r := range most {
			sum.skew += r.skew / float64(len(most))
			floats.Add(sum.energy[:], r.energy[:])
			floats.Add(sum.count[:], r.count[:])
		}
		middle, middleCount := sum.sum(middleBand)
		high, highCount := sum.sum(highBands)
		middle, high = middle/middleCount, high/highCount
		doubt := 4 * math.Sqrt(2/(highCount*s.independent))
		moderate, white := high > (1.1+2*doubt)*least && high < 8*least, middle-least < 1.25*(high-least)
		if moderate && white && sum.skew < 0.3*math.Pow(high, 1.5) {
			return high
		}
	}
	return 0
}
