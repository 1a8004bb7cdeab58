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

// candidates lists the priors that a channel may get, in the order of preference: those that leave no flat patches first.
func (j *Job) candidates(c int) []Prior {
	switch model := j.channels[c].model; {
	case j.options.Prior != AutoPrior:
		return []Prior{j.options.Prior}
	case model.PSF.Shape.Depth > 1:
		// Under a deep PSF the others cost many times as much, and gain little.
		return []Prior{Hessian}
	}
	// TV would win on a blank sky, and paint what stands in it as patches: there are no edges to be seen in stars,
	// or in an image that is mostly noise. But it deblurs a few photons on black best.
	const mostNoise, allNoise = 0.5, 0.85
	ch := &j.channels[c]
	noisy := ch.noise.Sigma > mostNoise*ch.noise.Contrast && (!ch.poisson || !ch.model.Blurred())
	edgeless := noisy || ch.misfit.Points || ch.model.LocalFloor
	// The least light that explains a clipped star is a ring.
	points := ch.starField && !ch.finder.MayHave(flaws.Clipped)
	order := []Prior{Adaptive, Hessian, TV, L1}
	if !ch.poisson && !ch.model.Blurred() && ch.noise.Sigma > allNoise*ch.noise.Contrast {
		// The adaptive prior would spread the flux of objects that are too faint for its pilot.
		order[0], order[1] = Hessian, Adaptive
	}
	return slices.DeleteFunc(order, func(name Prior) bool {
		model := engine.Spec{Factor: j.spec.Factor, Prior: priorOf(name, j.options, j.weights), Lambda: 1}
		return model.Fits(j.image.Shape) != nil || name == TV && edgeless || name == L1 && !points
	})
}

// settlePrior finds what the options leave open of a channel's prior and lambda.
func (j *Job) settlePrior(ctx context.Context, c int, prefix string) error {
	o, ch, names := &j.options, &j.channels[c], j.candidates(c)
	given := len(o.Lambda) > 0 || o.Prior == NoPrior
	if _, followsNoise := priorOf(names[0], *o, j.weights).(engine.Calibrator); followsNoise || !given {
		if err := j.settleMisfit(ctx, c); err != nil {
			return err
		}
	}
	j.usePrior(c, names[0], estimate.Pilot{})
	if _, piloted := ch.model.Prior.(engine.Piloted); !given || len(names) > 1 || piloted {
		choice, err := j.choose(ctx, c, names)
		if err != nil {
			return err
		}
		ch.misfit, choice.Pilot.Lambda = choice.Misfit, printable(choice.Pilot.Lambda)
		j.usePrior(c, names[choice.Index], choice.Pilot)
		ch.lambda = printable(choice.Lambda * cmp.Or(o.Strength, 1))
		j.describeChoice(c, prefix, choice)
	}
	if len(o.Lambda) > 0 {
		ch.lambda = o.Lambda[min(c, len(o.Lambda)-1)]
	}
	j.begun.Priors = append(j.begun.Priors, ch.prior)
	return nil
}

// settleMisfit measures a channel's misfit, once.
func (j *Job) settleMisfit(ctx context.Context, c int) (err error) {
	ch := &j.channels[c]
	if ch.misfit != (estimate.Misfit{}) {
		return nil
	}
	ch.misfit, err = estimate.MeasureMisfit(context.WithoutCancel(ctx), j.measuredSeries(c), j.frame(c, 0).spec)
	return err
}

func (j *Job) usePrior(c int, name Prior, pilot estimate.Pilot) {
	ch, spec := &j.channels[c], j.frame(c, 0).spec
	spec.Prior = priorOf(name, j.options, j.weights)
	ch.prior, ch.pilot, ch.model.Prior = name, pilot, estimate.Calibrated(j.measuredSeries(c), spec, pilot)
}

// measuredSeries is series, once the channel's noise is settled.
func (j *Job) measuredSeries(c int) estimate.Source {
	src := j.series(c)
	src.Noise, src.Misfit, src.Holes = &j.channels[c].noise, j.channels[c].misfit, j.mask != nil
	return src
}

func (j *Job) choose(ctx context.Context, c int, names []Prior) (choice estimate.Choice, err error) {
	device, release, err := deviceOrDefault(j.options.Device)
	if err != nil {
		return choice, err
	}
	defer release()
	var priors []engine.Prior
	for _, name := range names {
		priors = append(priors, priorOf(name, j.options, j.weights))
	}
	err = j.onDevice(ctx, device, &j.begun, func(backends []compute.Backend) error {
		return device.onCrop(backends[0], func(b compute.Backend) (err error) {
			choice, err = estimate.Choose(ctx, b, j.measuredSeries(c), j.frame(c, 0).spec, priors...)
			return err
		})
	})
	return choice, err
}

func (j *Job) describeChoice(c int, prefix string, choice estimate.Choice) {
	o, ch, log := &j.options, &j.channels[c], j.log(&j.begun)
	if len(o.Lambda) > 0 {
		if o.Prior == AutoPrior {
			log.notef("%sprior %s, chosen from the image", prefix, ch.prior)
		}
		return
	}
	log.relay(prefix, choice.Notes, choice.Warnings)
	line := fmt.Sprintf("lambda %v, chosen from the image", ch.lambda)
	if o.Prior == AutoPrior {
		line = fmt.Sprintf("prior %s with %s", ch.prior, line)
	}
	if o.Noise != AutoNoise {
		line += fmt.Sprintf(" (noise: %v)", choice.Noise)
	}
	log.notef("%s%s", prefix, line)
}
