package fits

import (
	"math"
	"sync"

	"github.com/gpufista/gpufista/raster/internal/format"
)

const (
	ditherCount = 10000
	// exactZero stands for 0.0 under SUBTRACTIVE_DITHER_2.
	exactZero = -2147483646
)

// quantiser undoes the rounding of floats to integers (FITS 4.0, section 10.2).
type quantiser struct {
	scale, zero, blank float64 // for tiles that have none of their own
	dither             bool
	keepsZero          bool
	seed               int
}

func quantiserOf(c Cards) (quantiser, error) {
	q := quantiser{
		scale: c.real("ZSCALE", 1), zero: c.real("ZZERO", 0), blank: c.real("ZBLANK", c.real("BLANK", math.NaN())),
		seed: c.integer("ZDITHER0", 1)%ditherCount + ditherCount - 1,
	}
	switch method := c.text("ZQUANTIZ"); method {
	case "", "NO_DITHER":
	case "SUBTRACTIVE_DITHER_1":
		q.dither = true
	case "SUBTRACTIVE_DITHER_2":
		q.dither, q.keepsZero = true, true
	default:
		return q, format.Unsupportedf("FITS quantisation %q", method)
	}
	return q, nil
}

// ditherValues is the standard's sequence: Park and Miller's generator from 1.
var ditherValues = sync.OnceValue(func() *[ditherCount]float32 {
	var values [ditherCount]float32
	state := uint64(1)
	for i := range values {
		state = state * 16807 % math.MaxInt32
		values[i] = float32(float64(state) / math.MaxInt32)
	}
	return &values
})

// restore turns the integers of the tile in that row of t into its values.
func (q quantiser) restore(values []float64, t *table, row int) {
	scale, zero, blank := t.number("ZSCALE", row, q.scale), t.number("ZZERO", row, q.zero), t.number("ZBLANK", row, q.blank)
	random, run, next := ditherValues(), q.seed+row, ditherCount
	for i, v := range values {
		if next == ditherCount {
			next, run = int(random[run%ditherCount]*500), run+1
		}
		switch {
		case v == blank:
			values[i] = math.NaN()
		case q.keepsZero && v == exactZero:
			values[i] = 0
		case q.dither:
			values[i] = (v-float64(random[next])+0.5)*scale + zero
		default:
			values[i] = v*scale + zero
		}
		next++
	}
}
