package plots

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// mostTicks is how many labels an axis takes.
const mostTicks = 8

// roundTicks labels the multiples of a round interval, which is at least the one given.
func roundTicks(low, high, least float64, label func(float64) string) []plot.Tick {
	raw := max((high-low)/(mostTicks-2), least)
	interval := math.Pow(10, math.Floor(math.Log10(raw)))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if interval*multiple >= raw {
			interval *= multiple
			break
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(low / interval); i*interval <= high; i++ {
		ticks = append(ticks, plot.Tick{Value: i * interval, Label: label(i * interval)})
	}
	return ticks
}

// countTicks labels whole numbers.
func countTicks(low, high float64) []plot.Tick {
	return roundTicks(low, high, 1, func(v float64) string { return strconv.Itoa(int(math.Round(v))) })
}

// logTicks labels a logarithmic axis, whether it spans thirty decades or a tenth of one.
func logTicks(low, high float64) []plot.Tick {
	first, last := int(math.Floor(math.Log10(low))), int(math.Ceil(math.Log10(high)))
	decades := math.Log10(high) - math.Log10(low)
	if decades < 0.9 {
		return roundTicks(low, high, 0, short)
	}
	multiples, every := []float64{1}, int(math.Ceil(decades/mostTicks))
	if decades < 3 {
		multiples = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for exponent := first; exponent <= last; exponent++ {
		for _, multiple := range multiples {
			if v := multiple * math.Pow10(exponent); exponent%every == 0 && v >= low && v <= high {
				label := short(v)
				if first < -3 || last > 5 {
					label = short(multiple) + "e" + strconv.Itoa(exponent)
				}
				ticks = append(ticks, plot.Tick{Value: v, Label: label})
			}
		}
	}
	return ticks
}

func short(v float64) string { return strconv.FormatFloat(v, 'g', 6, 64) }
