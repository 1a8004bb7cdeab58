package restore

import (
	"sync"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// deepUndershoot is the share of the data's peak that a result may fall below zero without remark.
const deepUndershoot = 0.25

// ringing watches an unconstrained deblurring for the sign of a PSF that does not match: data that is
// never negative, and a result that is far below zero.
type ringing struct{ data, result span }

func mayRing(spec engine.Spec) bool {
	return spec.Blurred() && !spec.Term().Counts && !spec.Constrained()
}

// span is a range that includes zero.
type span struct {
	sync.Mutex
	volume.Range
}

func (s *span) widen(values []float64) {
	s.Lock()
	defer s.Unlock()
	s.Add(values)
}

func (r *ringing) conclude(log logger) {
	if r.data.Least == 0 && r.result.Least < -deepUndershoot*r.data.Most {
		log.warnf("the result falls to %.4g, though the data are never negative. It rings, as when the PSF does not match "+
			"the blur: the constraint x >= 0 (nonneg, or Poisson noise) or a larger lambda would calm it", r.result.Least)
	}
}
