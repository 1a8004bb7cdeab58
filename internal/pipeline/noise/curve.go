package noise

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gpufista/gpufista/internal/sys/order"
)

// line is a variance that is affine in the level.
type line struct {
	slope, intercept float64
}

func (l line) at(level float64) float64 { return l.slope*level + l.intercept }

// curve is the variance of the noise at several levels, from the lowest up.
type curve []reading

// measureCurve groups the blocks by level. The groups are narrow in level as well as in number, because
// the bright part of a dark field has few blocks.
func measureCurve(s survey, l Levels) curve {
	key := func(b *block) float64 { return rounded((b.mean - l.Least) / l.Contrast / 16) }
	blocks := order.By(s.blocks, key)
	fewest := min(max(len(blocks)/128, 16), 32)
	if len(blocks) < 2*fewest {
		return nil
	}
	width := (key(blocks[len(blocks)-fewest]) - key(blocks[0])) / 16
	var c curve
	start := 0
	for i, b := range blocks {
		n, left := i+1-start, len(blocks)-1-i
		if left == 0 || left >= fewest && n >= fewest && (n >= len(blocks)/8 || key(b)-key(blocks[start]) >= width) {
			group := survey{blocks: blocks[start : i+1], independent: s.independent}
			if r := group.quietest(asRead); r.variance > 0 {
				r.white = !s.holed &&
					slices.ContainsFunc(group.readings(middleBand), func(middle reading) bool { return middle.variance < 2*r.variance })
				c = append(c, r)
			}
			start = i + 1
		}
	}
	return c
}

// tolerance is the relative error of a reading, with a share for what the scene leaves in it.
func (r reading) tolerance() float64 { return math.Hypot(r.error, tuned.sceneError) }

// deviation is how many tolerances a reading lies above a line.
func (r reading) deviation(l line) float64 {
	return math.Log(r.variance/max(l.at(r.level), 1e-3*r.variance)) / r.tolerance()
}

// tail is the squared deviation at which a reading has half its weight. Texture can only raise a block's variance, so
// the fit follows the lower envelope.
func tail(deviation float64) float64 {
	if deviation > 0 {
		return 4
	}
	return 16
}

func trust(deviation float64) float64 { return 1 / (1 + deviation*deviation/tail(deviation)) }

// misfit is the loss whose weights are those of trust.
func (c curve) misfit(l line) (total float64) {
	for _, r := range c {
		d := r.deviation(l)
		total -= tail(d) * math.Log(trust(d))
	}
	return total
}

// fit returns the line that suits the curve best, among those that are zero at a level unless that is nil.
func (c curve) fit(zero *float64) line {
	var lines []line
	for i, a := range c {
		if zero != nil {
			if slope := a.variance / (a.level - *zero); a.level > *zero {
				lines = append(lines, line{slope, -slope * *zero})
			}
			continue
		}
		lines = append(lines, line{0, a.variance})
		for _, b := range c[:i] {
			if slope := (a.variance - b.variance) / (a.level - b.level); a.level > b.level {
				lines = append(lines, line{slope, a.variance - slope*a.level})
			}
		}
	}
	if len(lines) == 0 {
		return line{}
	}
	best := slices.MinFunc(lines, func(a, b line) int { return cmp.Compare(c.misfit(a), c.misfit(b)) })
	for range 8 {
		if next := c.refit(best, zero); c.misfit(next) < c.misfit(best) {
			best = next
		}
	}
	return best
}

// refit is one step of reweighted least squares.
func (c curve) refit(l line, zero *float64) line {
	origin := 0.0
	if zero != nil {
		origin = *zero
	}
	var x, y, weights []float64
	total := 0.0
	for _, r := range c {
		spread := max(l.at(r.level), r.variance/2) / c[0].variance * r.tolerance()
		weight := trust(r.deviation(l)) / (spread * spread)
		x, y, weights, total = append(x, r.level-origin), append(y, r.variance), append(weights, weight), total+weight
	}
	// The weights count as numbers of observations, which must come to more than one.
	for i := range weights {
		weights[i] *= 1e6 / total
	}
	intercept, slope := stat.LinearRegression(x, y, weights, zero != nil)
	return line{slope, intercept - slope*origin}
}

// rise is the ratio of a line's variances at the highest and lowest levels whose readings agree with it.
// It is 1 unless most of them do, or several do well above the lowest and next to none lies below the line.
func (c curve) rise(l line) float64 {
	agreeing := slices.DeleteFunc(slices.Clone(c), func(r reading) bool { return math.Abs(r.deviation(l)) > 3 })
	if len(agreeing) < 4 {
		return 1
	}
	lowest, risen, under := l.at(agreeing[0].level), 0, 0
	for _, r := range c {
		if d := r.deviation(l); d < -3 {
			under++
		} else if d <= 3 && r.white && l.at(r.level) > 2*lowest {
			risen++
		}
	}
	if 3*len(agreeing) < 2*len(c) && (risen < 3 || 8*under > len(c)) {
		return 1
	}
	return l.at(agreeing[len(agreeing)-1].level) / lowest
}

// rounded coarsens a ratio that will be sorted, so that values which tie in one sample type also tie
// in another.
func rounded(ratio float64) float64 { return math.Floor(ratio*4096 + 1/math.Pi) }
