package restore

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/flaws"
)

// automaticPriors are those that [AutoPrior] may choose, in the order of preference: those that leave no flat patches first.
var automaticPriors = []Prior{Adaptive, Hessian, TV, L1}

// candidates lists the priors that the channel may get, in the order of preference.
func (c *channel) candidates() []Prior {
	if stated := c.job.options.Prior; stated != AutoPrior {
		return []Prior{stated}
	}
	names := slices.DeleteFunc(slices.Clone(automaticPriors), func(name Prior) bool { return !c.suits(c.job.priorOf(name)) })
	// A prior that follows a pilot would spread the flux of objects that are too faint for it.
	_, piloted := c.job.priorOf(names[0]).(engine.Piloted)
	if piloted && !c.poisson && !c.spec.Blurred() && c.noise.Sigma > choosing.allNoise*c.noise.Contrast {
		return append(names[1:], names[0])
	}
	return names
}

// suits reports that a prior is worth trying. It rules out those whose harm the risk does not show.
func (c *channel) suits(prior engine.Prior) bool {
	_, spectral := prior.(engine.Spectral)
	switch traits := prior.Traits(); {
	case engine.Spec{Factor: c.spec.Factor, Prior: prior, Lambda: 1}.Fits(c.shape) != nil:
		return false
	case c.spec.PSF.Shape.Depth > 1:
		// The others need trial solves, which cost many times as much here, and gain little.
		return spectral
	case traits.Staircases:
		// It would win on a blank sky, and turn what stands there into patches: stars have no edges, and none can be seen
		// in an image that is mostly noise. But it deblurs a few photons on black best.
		noisy := c.noise.Sigma > choosing.mostlyNoise*c.noise.Contrast && (!c.poisson || !c.spec.Blurred())
		return !noisy && !c.source.Mismatch.Points && !c.spec.LocalFloor
	case traits.Sparse:
		// It would turn a clipped star into a ring, which is the least light that explains one.
		return c.starField && !c.finder.MayHave(flaws.Clipped)
	}
	// The risk of so few photons is too uncertain to show that a smooth prior rings there.
	return !c.onBlack
}

// settlePrior finds what the options leave open of the prior and lambda.
func (c *channel) settlePrior(ctx context.Context) error {
	o := &c.job.options
	given := len(o.Lambda) > 0 || o.Prior == NoPrior
	if _, followsNoise := c.spec.Prior.(engine.Calibrator); followsNoise || !given {
		if err := c.source.MeasureMismatch(context.WithoutCancel(ctx), c.spec); err != nil {
			return err
		}
	}
	names := c.candidates()
	c.usePrior(names[0], estimate.Pilot{})
	if _, piloted := c.spec.Prior.(engine.Piloted); !given || len(names) > 1 || piloted {
		if err := c.choosePrior(ctx, names); err != nil {
			return err
		}
	}
	if len(o.Lambda) > 0 {
		c.spec.Lambda = o.Lambda[min(c.index, len(o.Lambda)-1)]
	}
	c.job.setupReport.Priors = append(c.job.setupReport.Priors, c.prior)
	return nil
}

func (c *channel) usePrior(name Prior, pilot estimate.Pilot) {
	c.prior, c.pilot = name, pilot
	c.spec.Prior = estimate.Calibrated(c.source, c.spec, c.job.priorOf(name), pilot)
}

// choosePrior takes the best of some priors, and its lambda.
func (c *channel) choosePrior(ctx context.Context, names []Prior) error {
	var priors []engine.Prior
	for _, name := range names {
		priors = append(priors, c.job.priorOf(name))
	}
	var choice estimate.Choice
	if err := c.job.onCrop(ctx, &c.job.setupReport, func(b compute.Backend) (err error) {
		choice, err = estimate.Choose(ctx, b, c.source, c.spec, priors...)
		return err
	}); err != nil {
		return err
	}
	c.source.Mismatch, choice.Pilot.Lambda = choice.Mismatch, printable(choice.Pilot.Lambda)
	c.usePrior(names[choice.Index], choice.Pilot)
	c.spec.Lambda = printable(choice.Lambda * cmp.Or(c.job.options.Strength, 1))
	c.describeChoice(choice)
	return nil
}

func (c *channel) describeChoice(choice estimate.Choice) {
	o, log := &c.job.options, c.log()
	if len(o.Lambda) > 0 {
		if o.Prior == AutoPrior {
			log.notef("prior %s, chosen from the image", c.prior)
		}
		return
	}
	line := fmt.Sprintf("lambda %v, chosen from the image", c.spec.Lambda)
	if o.Prior == AutoPrior {
		line = fmt.Sprintf("prior %s with %s", c.prior, line)
	}
	if o.Noise != AutoNoise {
		line += fmt.Sprintf(" (noise: %v)", c.noise)
	}
	log.notes(append(choice.Notes, line)...)
}
