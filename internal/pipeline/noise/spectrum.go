package noise

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/sys/order"
)

// spectrum is a power for each coefficient of a block, row by row.
type spectrum [area]float64

// flat is a whole block, and the variance that its level leads one to expect.
type flat struct {
	*block
	variance float64
	// around is the power of the blocks around it, over their variance. It owes nothing to the block's own noise.
	around float64
}

// measureCorrelation fits the spectrum of the flattest blocks as that of filtered white noise plus a scene's.
// A filter passes the lowest frequencies evenly and leaves no floor at the highest, while a scene's power
// falls from the start until it sinks into the floor of white noise. The model's variance need only be in proportion.
func measureCorrelation(s survey, m Model) Correlation {
	flats := flatBlocks(s, m)
	if len(flats) < tuned.fewestBlocks {
		return Correlation{}
	}
	power := meanPower(flats)
	rows, columns := banding(flats, s.independent, alongRows), banding(flats, s.independent, alongColumns)
	for k := 1; k < side; k++ {
		power[k*side] = max(power[k*side]-side*rows, power[k*side+1]/2)
		power[k] = max(power[k]-side*columns, power[k+side]/2)
	}
	c, variance := fitFilter(&power, math.Sqrt(2/(float64(len(flats))*s.independent)))
	if !c.White() && dispersion(flats, &power) > tuned.mostDispersion {
		return Correlation{}
	}
	if total := variance + rows + columns; rows+columns < tuned.mostBanding*total {
		// Banding comes from the readout, so it is a smaller share of the noise of bright parts than of dark ones.
		there := stat.Mean(order.Keys(flats, func(f flat) float64 { return f.variance }), nil)
		scale := min(there/(m.Sigma*m.Sigma), 1) / total
		c.Rows, c.Columns = rows*scale, columns*scale
	}
	return c
}

// flatBlocks returns the whole blocks in which the scene adds little to the noise.
func flatBlocks(s survey, m Model) []flat {
	all := make([]flat, 0, len(s.blocks))
	for _, b := range s.blocks {
		if b.coefficients == nil {
			continue
		}
		f := flat{block: b, variance: m.Variance(b.mean)}
		// The block's own slopes say much about the scene, and are left out of the fit.
		energy, count := (b.coefficients[1]*b.coefficients[1]+b.coefficients[side]*b.coefficients[side])/f.variance, 2.0
		for _, n := range b.neighbours {
			if n != nil {
				e, c := n.sum(lowBands | middleBand)
				energy, count = energy+e/m.Variance(n.mean), count+c
			}
		}
		if f.around = rounded(math.Log(energy / count)); count > 2 && f.variance > 0 {
			all = append(all, f)
		}
	}
	all = order.By(all, func(f flat) float64 { return f.around })
	n := min(max(len(all)/16, 3*tuned.fewestBlocks), len(all))
	if n < tuned.fewestBlocks {
		return nil
	}
	least := order.Median(order.Keys(all[:n], flat.power))
	for 3*n <= 2*len(all) && order.Median(order.Keys(all[n:3*n/2], flat.power)) < tuned.flatExcess*least {
		n = 3 * n / 2
	}
	// A star or a hot pixel does not show in the blocks around it.
	return slices.DeleteFunc(all[:n], func(f flat) bool { return f.power() > 3*least })
}

// power is the block's mean power, beyond its slopes, over the expected variance.
func (f flat) power() float64 {
	energy, count := f.sum(allBands &^ 1)
	return energy / count / f.variance
}

func meanPower(flats []flat) (power spectrum) {
	for _, f := range flats {
		weight := 1 / (f.variance * float64(len(flats)))
		for k, c := range f.coefficients {
			power[k] += weight * c * c
		}
	}
	return power
}

// dispersion is how many times more the power varies between blocks than that of even, normal noise would.
func dispersion(flats []flat, power *spectrum) float64 {
	ratios := make([]float64, len(flats))
	chosen := byFrequency()[bandEnds[0]+1 : bandEnds[2]+1]
	for i, f := range flats {
		for _, k := range chosen {
			ratios[i] += f.coefficients[k] * f.coefficients[k] / (power[k] * f.variance * float64(len(chosen)))
		}
	}
	// Quartiles are not moved by the few blocks that an edge crosses. Those of a normal variate are 1.349 apart.
	deviation := math.Log(order.Nth(ratios, 3*len(ratios)/4)/order.Nth(ratios, len(ratios)/4)) / 1.349
	return deviation * deviation * float64(len(chosen)) / 2
}

// direction is one of a block's neighbours, and the step between the coefficients that are constant towards it.
type direction struct{ neighbour, step int }

var alongRows, alongColumns = direction{right, side}, direction{below, 1}

// banding is the variance, over the expected one, that blocks share with those two further on in a direction.
// Unlike the edges of a scene, it is as strong at the highest frequencies as at the middle ones.
func banding(flats []flat, independent float64, d direction) float64 {
	var middle, high []float64
	for _, f := range flats {
		far := f.neighbours[d.neighbour]
		if far != nil {
			far = far.neighbours[d.neighbour]
		}
		if far == nil || far.coefficients == nil {
			continue
		}
		shared := func(k int) float64 {
			return f.coefficients[k*d.step] * far.coefficients[k*d.step] / (side * f.variance)
		}
		middle, high = append(middle, (shared(2)+shared(3)+shared(4))/3), append(high, (shared(5)+shared(6)+shared(7))/3)
	}
	if len(high) < tuned.fewestBlocks {
		return 0
	}
	mean, deviation := stat.MeanStdDev(high, nil)
	lower := stat.Mean(middle, nil)
	if mean < tuned.bandingEvidence*deviation/math.Sqrt(float64(len(high))*independent) || lower < mean/2 {
		return 0
	}
	return min((mean+lower)/2, 1.25*mean)
}

// filter is a smoothing along one axis, and what it does to white noise.
type filter struct {
	lags  [Reach]float64
	power []float64
}

// filters are the sampled Gaussians a^(i*i), from none at all, which comes first, to one as wide as a
// pixel and a bit. That family is close to what interpolation, demosaicing and a detector's bandwidth do.
// A negative a sharpens.
var filters = sync.OnceValue(func() []filter {
	all := []filter{{power: axisPower([Reach]float64{}, side)}}
	for step := -12; step <= 44; step++ {
		if step == 0 {
			continue
		}
		var taps [2*Reach + 1]float64
		for i := range taps {
			taps[i] = math.Pow(0.015*float64(step), float64((i-Reach)*(i-Reach)))
		}
		var f filter
		for i := range f.lags {
			// The taper keeps the spectrum positive although the lags are cut short.
			f.lags[i] = 0.998 * floats.Dot(taps[i+1:], taps[:len(taps)-i-1]) / floats.Dot(taps[:], taps[:])
		}
		f.power = axisPower(f.lags, side)
		all = append(all, f)
	}
	return all
})

// scenes are the spectra that a scene may leave in flat blocks: power laws, and fine grain seen through a blur.
var scenes = sync.OnceValue(func() (all []spectrum) {
	var overlaps [side][side]float64
	for i := range area {
		overlaps[i/side][i%side] = overlap(side, i/side, i%side)
	}
	add := func(covariance func(distance float64) float64) {
		var s spectrum
		for lag := range area {
			c := covariance(math.Hypot(float64(lag/side), float64(lag%side)))
			for k := range s {
				s[k] += c * overlaps[k/side][lag/side] * overlaps[k%side][lag%side]
			}
		}
		all = append(all, s)
	}
	for _, exponent := range []float64{0.3, 0.7, 1.2, 1.8} {
		add(func(d float64) float64 { return -math.Pow(d, exponent) })
	}
	for _, blur := range []float64{1, 1.3, 1.8} {
		add(func(d float64) float64 { return math.Exp(-d * d / (4 * blur * blur)) })
	}
	return all
})

// fitFilter finds the filters along Y and X, and the noise's variance, that with some scene best explain a
// spectrum of a relative error. An axis stays white unless the evidence is clear.
func fitFilter(power *spectrum, relativeError float64) (c Correlation, variance float64) {
	f := newSpectrumFit(power, relativeError)
	white, whiteVariance := f.solve(filters()[0], filters()[0])
	best, itsMisfit := math.Inf(1), 0.0
	for y, down := range filters() {
		for x, along := range filters() {
			misfit, v := f.solve(down, along)
			if score := misfit + tuned.evidence*float64(min(y+x, 1)+min(y, 1)+min(x, 1))/3; score < best {
				best, itsMisfit, c, variance = score, misfit, Correlation{Y: down.lags, X: along.lags}, v
			}
		}
	}
	// A filter that explains little of what white noise leaves is only standing in for a texture or a pattern.
	if itsMisfit > white/2 {
		return Correlation{}, whiteVariance
	}
	return c, variance
}

// spectrumFit is the weighted least-squares fit of a spectrum by one of noise and one of the scenes.
type spectrumFit struct {
	weight, data spectrum
	// noise is scratch.
	noise spectrum
	// scenes are weighted and of unit length, and shares their products with the data.
	scenes []spectrum
	shares []float64
}

func newSpectrumFit(power *spectrum, relativeError float64) *spectrumFit {
	f := &spectrumFit{scenes: slices.Clone(scenes())}
	passBand := stat.Mean(slices.Sorted(slices.Values(power[:]))[area/2:area*7/8], nil)
	for k, p := range power {
		if k/side+k%side > 1 {
			f.weight[k] = 1 / math.Hypot(p*math.Hypot(relativeError, tuned.sceneError), tuned.stopBand*max(passBand-p, 0))
			f.data[k] = p * f.weight[k]
		}
	}
	for i := range f.scenes {
		scene := f.scenes[i][:]
		floats.Mul(scene, f.weight[:])
		floats.Scale(1/floats.Norm(scene, 2), scene)
		f.shares = append(f.shares, floats.Dot(scene, f.data[:]))
	}
	return f
}

// solve returns the least chi-square, and the noise's variance there.
func (f *spectrumFit) solve(down, along filter) (misfit, variance float64) {
	noise := &f.noise
	for y, power := range down.power[:side] {
		for x, across := range along.power[:side] {
			noise[y*side+x] = f.weight[y*side+x] * power * across
		}
	}
	length, share := floats.Dot(noise[:], noise[:]), floats.Dot(noise[:], f.data[:])
	variance = share / length
	misfit = -variance * share
	for i := range f.scenes {
		common := floats.Dot(noise[:], f.scenes[i][:])
		v := (share - common*f.shares[i]) / (length - common*common)
		scene := f.shares[i] - v*common
		if m := -v*share - scene*f.shares[i]; v > 0 && scene > 0 && m < misfit {
			misfit, variance = m, v
		}
	}
	return misfit + floats.Dot(f.data[:], f.data[:]), variance
}
