package restore

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/pipeline/estimate"
	"github.com/gpufista/gpufista/internal/pipeline/noise"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// ChannelNoise is the noise model that a channel was solved with, and what was measured of its noise.
type ChannelNoise struct {
	// Model is [Gaussian] or [Poisson].
	Model Noise `json:"model"`
	// Sigma is the root mean square of the noise, in the units of the samples, and 0 if none was found.
	Sigma float64 `json:"sigma"`
	// Gain, Offset and ReadNoise are as in [Options], whether given or estimated.
	Gain      float64 `json:"gain"`
	Offset    float64 `json:"offset"`
	ReadNoise float64 `json:"read_noise"`
	// CorrelationY and CorrelationX are those of the noise of neighbouring samples.
	CorrelationY float64 `json:"correlation_y"`
	CorrelationX float64 `json:"correlation_x"`
}

// sensor says how a channel's samples become the data of its model.
type sensor struct {
	poisson bool
	// The counts are (sample - offset)/gain, and readNoise is in counts.
	gain, offset, readNoise float64
}

// shift is added to both the counts and the background. Counts with read noise then vary about as Poisson
// counts do (Snyder, Hammoud and White, 1993). Faint read noise needs more than its variance to lift its
// negative samples above zero.
func (s sensor) shift() float64 { return s.readNoise * max(s.readNoise, 2.5) }

// converts reports that the counts differ from the samples.
func (s sensor) converts() bool { return s.gain != 1 || s.offset != 0 || s.readNoise != 0 }

// explains reports whether read noise could well have made a shifted count this negative.
func (s sensor) explains(negative float64) bool {
	return s.readNoise > 0 && negative > -3*s.readNoise-1
}

func (s sensor) toSamples(counts volume.Image) {
	if s.gain != 1 || s.offset != 0 {
		for i, count := range counts.Data {
			counts.Data[i] = count*s.gain + s.offset
		}
	}
}

// fidelity is the channel's data term.
func (s sensor) fidelity(o Options) compute.Fidelity {
	if !s.poisson {
		return compute.Squares
	}
	return fidelities[cmp.Or(o.Fidelity, KL)]
}

func (s sensor) model() Noise {
	if s.poisson {
		return Poisson
	}
	return Gaussian
}

// impliesCounts reports whether an option is set that only Poisson noise has a use for.
func (o Options) impliesCounts() bool {
	return o.Gain != 0 || o.AutoGain || o.ReadNoise != nil || o.Fidelity != "" || o.Background != 0 ||
		o.BackgroundImage != nil || o.Solver.Method == solver.RichardsonLucy
}

// setSensor changes the units of the channel's data, and so forgets what was measured of them. The PSF's mismatch has no units.
func (c *channel) setSensor(s sensor) {
	mismatch := c.source.Mismatch
	c.sensor, c.source = s, c.series((*part).cleanCounts)
	c.source.Mismatch = mismatch
	c.spec.Fidelity, c.spec.Background = s.fidelity(c.job.options), c.job.options.Background+s.shift()
}

// settleNoise finds the sensor, and then the noise of the data that the model will see.
func (c *channel) settleNoise(ctx context.Context) (err error) {
	o, report := &c.job.options, &c.job.setupReport
	// This is quick, and a job that is cancelled meanwhile still has a result to give.
	ctx = context.WithoutCancel(ctx)
	c.setSensor(sensor{o.Noise == Poisson, cmp.Or(o.Gain, 1), orZero(o.Offset), orZero(o.ReadNoise)})
	estimated := o.AutoGain || o.Noise == AutoNoise
	if estimated {
		if err := c.calibrate(ctx); err != nil {
			return err
		}
	}
	if !estimated || c.converts() {
		// Whole photons are only recognised without the shift.
		if c.noise, err = estimate.MeasureNoise(ctx, c.series((*part).unshiftedCounts)); err != nil {
			return err
		}
		c.noise = c.noise.Shifted(c.shift(), c.readNoise)
	}
	if v := c.medianVariance; v > 0 {
		c.noise = noise.Model{Sigma: math.Sqrt(v), Read: math.Sqrt(v), Floor: v, Correlation: c.noise.Correlation, Levels: c.noise.Levels}
	}
	if o.Noise != AutoNoise {
		c.log().warnings(c.noise.Contradiction(c.poisson))
	}
	report.Noise = append(report.Noise, ChannelNoise{
		Model: c.model(), Sigma: c.noise.Sigma * c.gain, Gain: c.gain, Offset: c.offset, ReadNoise: c.readNoise,
		CorrelationY: c.noise.Correlation.AlongY(), CorrelationX: c.noise.Correlation.AlongX(),
	})
	if c.index == 0 && (estimated && c.poisson || o.Gain != 0 || o.Offset != nil) {
		report.Gain, report.Offset = c.gain, c.offset
	}
	return nil
}

// calibrate measures the noise of the samples as they are stored, and fills in what the options leave open of the sensor.
func (c *channel) calibrate(ctx context.Context) (err error) {
	if c.noise, err = estimate.MeasureNoise(ctx, c.series((*part).cleanSamples)); err != nil {
		return err
	}
	o, log := &c.job.options, c.log()
	if o.Noise == AutoNoise && !c.noise.Counts() && !o.impliesCounts() {
		gain, err := c.gainOfSky(ctx)
		if gain == 0 {
			log.notef("noise: %s", c.noise.AsGaussian())
			return err
		}
		c.setSensor(sensor{poisson: true, gain: gain})
		log.notef("noise: sigma %.4g in the sky, and taken to grow in the stars as counts with gain %v do", c.noise.Sigma, gain)
		return nil
	}
	known := noise.Known{Gain: o.Gain, Offset: o.Offset, Read: o.ReadNoise}
	if o.Noise == Poisson {
		known.Read = new(c.readNoise)
	} else if c.noise.Sigma == 0 {
		known.Gain = c.gain
	}
	found, note, err := c.noise.Calibrate(known)
	if err != nil {
		return err
	}
	c.setSensor(sensor{true, cmp.Or(o.Gain, printable(found.Gain)),
		*cmp.Or(o.Offset, new(printable(found.Offset))), *cmp.Or(o.ReadNoise, new(printable(found.Read)))})
	line := "noise: " + c.noise.AsCounts(found)
	if o.Noise == Poisson {
		line = fmt.Sprintf("gain %v and offset %v, estimated from the noise", c.gain, c.offset)
	}
	log.notes(note, line)
	c.shiftFaintCounts()
	return nil
}

// shiftFaintCounts gives a trace of read noise to an image of very few photons, for the sake of its shift. Without
// one, the most likely image has a spike at each photon and zero between them, and smoothing it loses much of the flux.
// A blur already rules such spikes out.
func (c *channel) shiftFaintCounts() {
	o, s := &c.job.options, c.sensor
	open := o.Noise == AutoNoise && o.ReadNoise == nil && o.Fidelity == "" && o.Solver.Method != solver.RichardsonLucy
	if open && !c.spec.Blurred() && s.readNoise < choosing.leastReadNoise && (c.noise.Mean-s.offset)/s.gain < choosing.faintCounts {
		s.readNoise = choosing.leastReadNoise
		c.setSensor(s)
		c.log().notef("the photons are so few that they are given a read noise of %v, which keeps their flux", s.readNoise)
	}
}

// gainOfSky returns the gain that explains the noise of a blurred star field's sky, or 0 for any other image. Stars
// are too small to show that their noise grows, and least squares would overstate their flux.
func (c *channel) gainOfSky(ctx context.Context) (float64, error) {
	sigma := c.noise.Sigma
	if !c.spec.Blurred() || sigma == 0 || c.job.options.Offset != nil || c.job.variance != nil {
		return 0, nil
	}
	if err := c.source.MeasureMismatch(ctx, c.spec); err != nil || !c.source.Mismatch.Starry {
		return 0, err
	}
	dark, err := c.source.Darkness(ctx, c.spec)
	if err != nil || dark.Level < choosing.leastSky*sigma {
		return 0, err
	}
	return printable(sigma * sigma / dark.Level), nil
}
