package restore

import (
	"cmp"
	"context"
	"strconv"

	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/solver"
)

// Floor is the least value that a deblurred image may take: one of the words below, or a number in the units of the
// samples. Ringing needs room below the background, so a floor there leaves no dark moat round a bright object.
type Floor string

// The floors that have names.
const (
	// NoFloor, the default, leaves only the constraint of the noise model or of [Options.NonNegative].
	NoFloor Floor = "none"
	// AutoFloor is the level of the background, if objects stand on a dark and even one, and otherwise 0 if the
	// data is not negative.
	AutoFloor Floor = "auto"
)

// level returns the number that a floor is written as, if it is one.
func (f Floor) level() (level float64, isNumber bool) {
	level, err := strconv.ParseFloat(string(f), 64)
	return level, err == nil && finite(level)
}

func (o Options) checkFloor() error {
	_, isNumber := o.Floor.level()
	switch {
	case !isNumber && o.Floor != "" && o.Floor != NoFloor && o.Floor != AutoFloor:
		return refuse("floor", "must be none, auto or a number, not %q", o.Floor)
	case isNumber && !o.allowsFloor():
		return refuse("floor", "cannot be combined with a ridge, the wavelet prior, Richardson-Lucy or a fidelity other than %s", KL)
	}
	return nil
}

// allowsFloor reports that the objective keeps its form when the floor is taken off the image.
func (o Options) allowsFloor() bool {
	return o.Ridge == 0 && o.Prior != Wavelet && (o.Fidelity == "" || o.Fidelity == KL) && o.Solver.Method != solver.RichardsonLucy
}

// settleFloor finds a channel's floor, in the units of its model.
func (j *Job) settleFloor(ctx context.Context, c int, prefix string) error {
	o, ch, spec := &j.options, &j.channels[c], j.frame(c, 0).spec
	level, isNumber := o.Floor.level()
	switch {
	case isNumber:
		level = (level - ch.offset) / ch.gain
	case o.Floor != AutoFloor || !spec.Blurred() || !o.allowsFloor():
		return nil
	default:
		dark, err := estimate.MeasureDarkness(context.WithoutCancel(ctx), j.measuredSeries(c), spec)
		if err = cmp.Or(err, j.settleMisfit(ctx, c)); err != nil {
			return err
		}
		// A tight floor lets a solve sharpen beyond the PSF's band. Under a wrong PSF that breaks filaments into dots.
		backdrop := dark.Backdrop && (!ch.misfit.Notable() || ch.misfit.Points)
		if !backdrop && dark.Level < 0 {
			return nil
		}
		if backdrop {
			level, ch.starField = printable(dark.Level), dark.Empty && ch.misfit.Points
			j.log(&j.begun).notef("%sthe result is kept above the background, at %.4g", prefix, level*ch.gain+ch.offset)
		}
	}
	if spec.Constrained() {
		level = max(level, 0)
	}
	ch.model.NonNegative, ch.model.Floor = true, level
	return nil
}
