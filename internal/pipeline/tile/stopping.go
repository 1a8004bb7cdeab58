package tile

import (
	"math"
	"time"

	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// tolerance is the relative error that the job aims for. It has none if it aims for an absolute gap.
func (j *Job) tolerance() float64 {
	if j.Settings.Tol == nil {
		return 0
	}
	return *j.Settings.Tol
}

func (j *Job) allowedGap(objective float64) float64 {
	return max(j.tolerance()*math.Abs(objective), j.Settings.AbsoluteGap)
}

// settings are those for a window of a tile. The same relative error in each tile adds up to that
// error in the image; the tiles take a little less, to leave some for the seams.
func (r *run) settings(t task, window volume.Shape) solver.Settings {
	if r.pass != nil {
		return r.pass.settings
	}
	s := r.job.Settings
	if s.MaxTime > 0 {
		s.MaxTime = r.timeForTile(s.MaxTime)
	}
	if window == r.job.Shape && r.Plan.Tiles() == 1 {
		return s
	}
	// Some of a disagreement comes from stopping early, so later rounds go further, as far as float32 can.
	const tightest = 4e-6
	first := r.Plan.tilesShare() * r.job.tolerance()
	s.Tol = new(max(first/float64(int(1)<<min(t.round, 2)), min(first, tightest)))
	s.AbsoluteGap *= r.Plan.tilesShare() * float64(window.Len()) / float64(r.job.Shape.Len())
	return s
}

// tilesShare is the part of the tolerance that the tiles may use up. The rest is for the seams, whose
// part of the gap grows with their area. A few more iterations cost far less than a lockstep.
func (p Plan) tilesShare() float64 {
	onSeams := 0.0
	for axis, count := range p.Grid() {
		onSeams += float64(count-1) / float64(p.Extent[axis])
	}
	return min(0.85, max(0.5, 0.9-40*onSeams))
}

// timeForTile shares what is left of a time limit among the tiles that are left, so that none is starved.
func (r *run) timeForTile(limit time.Duration) time.Duration {
	turns := ceilDiv(max(1, int(r.unsolved.Load())), len(r.Backends))
	return max(time.Nanosecond, (limit-time.Since(r.began))/time.Duration(turns))
}
