package restore

import (
	"sync"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// deepUndershoot is the share of the data's peak that a result may fall below zero without remark.
const deepUndershoot = 0.25

// ringing watches an unconstrained deblurring for the sign of a PSF that does not match: data that is
// never negative, and a result that is far below zero. A nil one watches nothing.
type ringing struct {
	sync.Mutex
	data, result span
}

// span is a range that includes zero.
type span struct{ least, most float64 }

// watching returns r if the model can ring, and else nil.
func (r *ringing) watching(spec engine.Spec) *ringing {
	if !spec.Blurred() || spec.Term().Counts || spec.Constrained() {
		return nil
	}
	return r
}

func (r *ringing) sawData(data volume.Image) {
	if r != nil {
		r.widen(&r.data, data.Data)
	}
}

func (r *ringing) sawResult(result volume.Image) {
	if r != nil {
		r.widen(&r.result, result.Data)
	}
}

func (r *ringing) widen(s *span, values []float64) {
	r.Lock()
	defer r.Unlock()
	for _, v := range values {
		// NaN fails both tests.
		if v < s.least {
			s.least = v
		} else if v > s.most {
			s.most = v
		}
	}
}

func (r *ringing) conclude(log logger) {
	if r != nil && r.data.least == 0 && r.result.least < -deepUndershoot*r.data.most {
		log.warnf("the result falls to %.4g, though the data are never negative. It rings, as when the PSF does not match "+
			"the blur: the constraint x >= 0 (nonneg, or Poisson noise) or a larger lambda would calm it", r.result.least)
	}
}
