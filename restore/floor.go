package restore

import (
	"cmp"
	"context"
	"strconv"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/solver"
)

// Floor is the least value that a deblurred image may take: one of the words below, or a number in the units of the
// samples. Ringing needs room below the background, so a floor there leaves no dark moat round a bright object.
type Floor string

// The floors that have names.
const (
	// NoFloor, the default, leaves only the constraint of the noise model or of [Options.NonNegative].
	NoFloor Floor = "none"
	// LocalFloor follows the smooth lower envelope of the data. It suits stars or spots on an uneven background.
	LocalFloor Floor = "local"
	// AutoFloor is that for such an image. It is the level of a dark and even background under points, clipped
	// objects or a stack, and otherwise 0 if the data is not negative.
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
	case !isNumber && o.Floor != "" && o.Floor != NoFloor && o.Floor != AutoFloor && o.Floor != LocalFloor:
		return refuse("floor", "must be none, auto, local or a number, not %q", o.Floor)
	case (isNumber || o.Floor == LocalFloor) && !o.allowsFloor():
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
	mayFollow := spec.Blurred() && spec.PSF.Shape.Depth == 1 && spec.Factor <= 1
	switch level, isNumber := o.Floor.level(); {
	case isNumber:
		ch.setFloor((level-ch.offset)/ch.gain, spec)
	case o.Floor == LocalFloor && !mayFollow:
		return refuse("floor", "can be local only under a PSF of one plane, and without upscaling")
	case o.Floor == LocalFloor:
		ch.model.NonNegative, ch.model.LocalFloor = true, true
	case o.Floor == AutoFloor && spec.Blurred() && o.allowsFloor():
		dark, err := estimate.MeasureDarkness(context.WithoutCancel(ctx), j.measuredSeries(c), spec)
		if err = cmp.Or(err, j.settleMisfit(ctx, c)); err != nil {
			return err
		}
		j.chooseFloor(c, prefix, dark, mayFollow)
	}
	return nil
}

func (j *Job) chooseFloor(c int, prefix string, dark estimate.Darkness, mayFollow bool) {
	// unevenSky is a rise of the background, over the noise, that would leave room for a moat.
	const unevenSky = 2
	ch, spec, log := &j.channels[c], j.frame(c, 0).spec, j.log(&j.begun)
	switch {
	case mayFollow && ch.misfit.Starry && dark.Rise > unevenSky*ch.noise.Sigma:
		ch.model.NonNegative, ch.model.LocalFloor = true, true
		log.notef("%sthe result is kept above the local background, so that bright points get no dark rings", prefix)
	// A tight floor lets a solve sharpen beyond the PSF's band. Under a PSF that is a little too wide, that breaks
	// the extended objects of a plane into dots. But round clipped ones, rings are the greater harm.
	case dark.Backdrop && (ch.misfit.Starry || spec.PSF.Shape.Depth > 1 || ch.finder.MayHave(flaws.Clipped)):
		ch.setFloor(printable(dark.Level), spec)
		ch.starField = ch.misfit.Points
		log.notef("%sthe result is kept above the background, at %.4g", prefix, ch.model.Floor*ch.gain+ch.offset)
	case dark.Level >= 0:
		ch.setFloor(0, spec)
	}
}

func (c *channel) setFloor(level float64, spec engine.Spec) {
	if spec.Constrained() {
		level = max(level, 0)
	}
	c.model.NonNegative, c.model.Floor = true, level
}
