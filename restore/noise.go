package restore

import (
	"cmp"
	"context"
	"fmt"
	"slices"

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

// impliesCounts reports whether an option is set that only Poisson noise has a use for.
func (o Options) impliesCounts() bool {
	return o.Gain != 0 || o.AutoGain || o.ReadNoise != nil || o.Fidelity != "" || o.Background != 0 ||
		o.BackgroundImage != nil || o.Solver.Method == solver.RichardsonLucy
}

// settleNoise finds a channel's sensor, and then the noise of the data that its model will see.
func (j *Job) settleNoise(ctx context.Context, c int, prefix string) error {
	o, ch := &j.options, &j.channels[c]
	// These looks are quick, and a job that is cancelled meanwhile still has a result to give.
	ctx = context.WithoutCancel(ctx)
	ch.sensor = sensor{o.Noise == Poisson, cmp.Or(o.Gain, 1), *cmp.Or(o.Offset, new(0.0)), *cmp.Or(o.ReadNoise, new(0.0))}
	estimated := o.AutoGain || o.Noise == AutoNoise
	var err error
	if estimated {
		if ch.noise, err = estimate.MeasureNoise(ctx, j.storedSeries(c)); err != nil {
			return err
		}
		if err := j.calibrate(ctx, c, prefix); err != nil {
			return err
		}
	}
	if !estimated || ch.gain != 1 || ch.offset != 0 || ch.readNoise != 0 {
		if ch.noise, err = estimate.MeasureNoise(ctx, j.series(c)); err != nil {
			return err
		}
	}
	ch.noise = j.statedNoise(c, ch.noise)
	if o.Noise != AutoNoise && ch.shift() == ch.readNoise*ch.readNoise {
		j.log(&j.begun).relay(prefix, nil, []string{ch.noise.Contradiction(ch.poisson)})
	}
	j.begun.Noise = append(j.begun.Noise, ch.describeNoise())
	if c == 0 && (estimated && ch.poisson || o.Gain != 0 || o.Offset != nil) {
		j.begun.Gain, j.begun.Offset = ch.gain, ch.offset
	}
	return nil
}

// calibrate fills in what the options leave open of a sensor, from the noise of the stored samples.
func (j *Job) calibrate(ctx context.Context, c int, prefix string) error {
	o, ch, log := &j.options, &j.channels[c], j.log(&j.begun)
	if o.Noise == AutoNoise && !ch.noise.Counts() && !o.impliesCounts() {
		gain, err := j.gainOfSky(ctx, c)
		if gain == 0 {
			log.notef("%snoise: %s", prefix, ch.noise.AsGaussian())
			return err
		}
		ch.sensor = sensor{poisson: true, gain: gain}
		log.notef("%snoise: sigma %.4g in the sky, and taken to grow in the stars as counts with gain %v do", prefix, ch.noise.Sigma, gain)
		return nil
	}
	known := noise.Known{Gain: o.Gain, Offset: o.Offset, Read: o.ReadNoise}
	if o.Noise == Poisson {
		known.Read = &ch.readNoise
	} else if ch.noise.Sigma == 0 {
		known.Gain = ch.gain
	}
	found, note, err := ch.noise.Calibrate(known)
	if err != nil {
		return err
	}
	ch.sensor = sensor{true, cmp.Or(o.Gain, printable(found.Gain)),
		*cmp.Or(o.Offset, new(printable(found.Offset))), *cmp.Or(o.ReadNoise, new(printable(found.Read)))}
	line := "noise: " + ch.noise.AsCounts(found)
	if o.Noise == Poisson {
		line = fmt.Sprintf("gain %v and offset %v, estimated from the noise", ch.gain, ch.offset)
	}
	log.relay(prefix, []string{note, line}, nil)
	return nil
}

// gainOfSky returns the gain that explains the noise of a blurred star field's sky, or 0 for any other image. Stars
// are too small to show that their noise grows, and least squares would overstate their flux.
func (j *Job) gainOfSky(ctx context.Context, c int) (float64, error) {
	// leastSky is in standard deviations of the noise. A lower one has been subtracted.
	const leastSky = 10
	src, spec, measured := j.storedSeries(c), j.frame(c, 0).spec, j.channels[c].noise
	if !spec.Blurred() || measured.Sigma == 0 || j.options.Offset != nil || j.variance.Reader != nil {
		return 0, nil
	}
	src.Noise = &measured
	misfit, err := estimate.MeasureMisfit(ctx, src, spec)
	if err != nil || !misfit.Starry {
		return 0, err
	}
	dark, err := estimate.MeasureDarkness(ctx, src, spec)
	if err != nil || dark.Level < leastSky*measured.Sigma {
		return 0, err
	}
	return printable(measured.Sigma * measured.Sigma / dark.Level), nil
}

// storedSeries presents a channel's samples as they are stored, less those under the mask.
func (j *Job) storedSeries(c int) estimate.Source {
	stored := j.series(c)
	stored.Read = func(time int, box volume.Box) (volume.Image, error) {
		return j.frame(c, time).soundSamples(box)
	}
	return stored
}

func (c channel) describeNoise() ChannelNoise {
	n := ChannelNoise{
		Model: Gaussian, Sigma: c.noise.Sigma * c.gain, Gain: c.gain, Offset: c.offset, ReadNoise: c.readNoise,
		CorrelationY: c.noise.Correlation.At(1, 0), CorrelationX: c.noise.Correlation.At(0, 1),
	}
	if c.poisson {
		n.Model = Poisson
	}
	return n
}

// settleTolerance gives the job the tightest default that any of its channels has.
func (j *Job) settleTolerance(p Problem) {
	s := &j.options.Solver
	if s.Tol == nil && s.AbsoluteGap == 0 {
		s.Tol = new(1.0)
		for c, n := range j.begun.Noise {
			*s.Tol = min(*s.Tol, cmp.Or(smoothTol[j.channels[c].prior][p.task()], defaultTol[p.task()][n.Model]))
		}
		if p.blurred() && s.Method != solver.RichardsonLucy {
			s.MaxIter = cmp.Or(s.MaxIter, patience)
		}
		if (s.Method == "" || s.Method == solver.Auto) && !slices.ContainsFunc(j.channels, func(c channel) bool {
			return c.prior != Hessian || !estimate.Deep(j.image.Shape, c.model)
		}) {
			s.Change = cmp.Or(s.Change, stackChange)
		}
	}
	j.begun.Tol = *cmp.Or(s.Tol, new(0.0))
}
