package solver

import (
	"math"
	"sort"
)

const (
	// markSpacing is the least ratio between the iterations of successive marks.
	markSpacing = 1.02
	// The fall of the objective is measured over a window that begins at one of these fractions of the run. The long
	// one spans a plateau of an oscillating objective, and the brief one tells slow convergence from the end of a fast transient.
	briefWindow = 0.9
	shortWindow = 0.75
	longWindow  = 0.55
	// safetyFactor multiplies the extrapolated error.
	safetyFactor = 2
	// Fewer iterations than these support no estimate, and no verdict of a stall.
	leastForEstimate = 10
	leastForStall    = 100
)

// history remembers how the objective and the gap have fallen, at geometrically spaced iterations: its marks.
type history struct {
	// The embedded record is the current one, which the next mark closes.
	record
	marks []record
}

// record is the state at iteration k.
type record struct {
	k int
	// best and bestGap are the least values so far, and gap is the latest.
	best, bestGap, gap float64
	// ripple is the most that an objective exceeded the best since the mark before.
	ripple float64
}

func newHistory() history {
	inf := math.Inf(1)
	return history{record: record{best: inf, bestGap: inf, gap: inf}}
}

func (h *history) see(objective float64) {
	if finite(objective) {
		h.best = min(h.best, objective)
		h.ripple = max(h.ripple, objective-h.best)
	}
}

func (h *history) seeGap(gap float64) {
	if finite(gap) {
		h.gap, h.bestGap = gap, min(h.bestGap, gap)
	}
}

// mark closes the record at iteration k, unless the last mark is too recent.
func (h *history) mark(k int) bool {
	if float64(k) < markSpacing*float64(h.k) || math.IsInf(h.best, 1) {
		return false
	}
	h.k = k
	h.marks = append(h.marks, h.record)
	h.ripple = 0
	return true
}

// before returns the index of the last mark at or before a fraction of iteration k, or -1.
func (h *history) before(fraction float64, k int) int {
	return sort.Search(len(h.marks), func(i int) bool { return float64(h.marks[i].k) > fraction*float64(k) }) - 1
}

func (h *history) rippleAfter(i int) float64 {
	var ripple float64
	for _, m := range h.marks[i+1:] {
		ripple = max(ripple, m.ripple)
	}
	return ripple
}

// remaining estimates F - F* at the last mark. It takes the error to decay as a power of k: the
// method's guaranteed order, or the slower one that the last two windows of the run show. A fall
// that is not slowing down gives +Inf. flat reports that the last window fell by no more than noise.
func (h *history) remaining(window, order, noise float64) (estimate float64, flat bool) {
	i := h.before(window, h.k)
	if h.k < leastForEstimate || i < 0 {
		return math.Inf(1), false
	}
	j := h.before(window, h.marks[i].k)
	if j < 0 {
		return math.Inf(1), false
	}
	early, middle := h.marks[j], h.marks[i]
	span, earlySpan := math.Log(float64(h.k)/float64(middle.k)), math.Log(float64(middle.k)/float64(early.k))
	fall, earlyFall := middle.best-h.best, early.best-middle.best

	// ratio is the fraction of the error that survives one window.
	ratio := math.Exp(-order * span)
	flat = fall <= noise
	if !flat {
		ratio = max(ratio, (fall/span)/(earlyFall/earlySpan))
	}
	if ratio >= 1 {
		return math.Inf(1), false
	}
	return safetyFactor*fall*ratio/(1-ratio) + h.rippleAfter(i) + noise, flat
}

// stalled reports that neither the objective nor the gap has improved in the second half of the
// run. An objective that still oscillates is given longer, since one period may last that long.
func (h *history) stalled(noise float64) bool {
	i := h.before(0.5, h.k)
	if i >= 0 && h.rippleAfter(i) > 16*noise {
		i = h.before(0.2, h.k)
	}
	if i < 0 || 2*h.marks[i].k < leastForStall {
		return false
	}
	then := h.marks[i]
	return then.best-h.best <= noise && h.bestGap >= 0.97*then.bestGap && h.gap >= 0.9*then.gap
}
