package restore

import (
	"cmp"
	"context"
	"strconv"

	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// Floor is the least value that a deblurred image may take: one of the words below, or a number in the units of the
// samples. Ringing needs room below the background, so a floor there leaves no dark ring round a bright object.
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
	return level, err == nil && volume.Finite(level)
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

// allowsFloor reports that the objective keeps its form when the floor is taken off the image. The l1 norm of the
// samples themselves changes only by a constant.
func (o Options) allowsFloor() bool {
	prior, term := o.Prior.traits(), engine.Spec{Fidelity: fidelities[o.Fidelity]}.Term()
	return (prior.ShiftInvariant || prior.Sparse && prior.Local) && term.Shifts && o.Ridge == 0 && o.Solver.Method != solver.RichardsonLucy
}

// settleFloor finds the floor, in the units of the model.
func (c *channel) settleFloor(ctx context.Context) error {
	o := &c.job.options
	switch level, isNumber := o.Floor.level(); {
	case isNumber:
		c.setFloor(c.fromResult(level))
	case o.Floor == LocalFloor && !c.allowsLocalFloor():
		return refuse("floor", "can be local only under a PSF of one plane, and without upscaling")
	case o.Floor == LocalFloor:
		c.spec.NonNegative, c.spec.LocalFloor = true, true
	case o.Floor == AutoFloor && c.spec.Blurred() && o.allowsFloor():
		return c.chooseFloor(context.WithoutCancel(ctx))
	}
	return nil
}

func (c *channel) allowsLocalFloor() bool {
	return c.spec.Blurred() && c.spec.PSF.Shape.Depth == 1 && c.spec.Factor <= 1
}

func (c *channel) chooseFloor(ctx context.Context) error {
	dark, err := c.source.Darkness(ctx, c.spec)
	if err = cmp.Or(err, c.source.MeasureMismatch(ctx, c.spec)); err != nil {
		return err
	}
	c.onBlack = c.poisson && dark == estimate.Darkness{Flat: true} && c.noise.Mean < choosing.fewPhotons && !c.source.Mismatch.Points
	switch starry := c.source.Mismatch.Starry; {
	case starry && c.allowsLocalFloor() && dark.Rise > choosing.unevenSky*c.noise.Sigma:
		c.spec.NonNegative, c.spec.LocalFloor = true, true
		c.log().notef("the result is kept above the local background, so that bright points get no dark rings")
	// A tight floor lets a solve sharpen beyond the PSF's band. Under a PSF that is a little too wide, that breaks
	// the extended objects of a plane into dots. So they get one only if they are clipped, where rings do more harm.
	case dark.Flat && (starry || c.spec.PSF.Shape.Depth > 1 || c.finder.MayHave(flaws.Clipped)):
		c.setFloor(printable(dark.Level))
		c.starField = c.source.Mismatch.Points
		level := volume.Scalar([3]int{1, 1, 1}, []float64{c.spec.Floor})
		c.toResult(level)
		c.log().notef("the result is kept above the background, at %.4g", level.Data[0])
	case dark.Level >= 0:
		c.setFloor(0)
	}
	return nil
}

func (c *channel) setFloor(level float64) {
	if c.spec.Constrained() {
		level = max(level, 0)
	}
	c.spec.NonNegative, c.spec.Floor = true, level
}
