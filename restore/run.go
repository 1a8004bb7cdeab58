package restore

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/models"
	"github.com/gpufista/gpufista/internal/split"
	"github.com/gpufista/gpufista/internal/words"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

// Run solves the job and writes the result to dst, which [Job.Result] describes. Integers are
// rounded and clipped. It is for the caller to commit dst or to abort it.
//
// The solver's MaxIter limits each solve, and its MaxTime the whole run.
func (j *Job) Run(ctx context.Context, dst raster.Sink) (Report, error) {
	writer, err := split.NewWriter(dst, j.Result(), j.image)
	if err != nil {
		return Report{}, err
	}
	device, release, err := deviceOrDefault(j.options.Device)
	if err != nil {
		return Report{}, err
	}
	defer release()

	r := &run{Job: j, report: j.begun, device: device, writer: writer, parts: split.Parts(j.image.Info), start: time.Now()}
	if j.options.Verify {
		r.verifier = new(verifier)
	}
	for i, at := range r.parts {
		if err := r.restore(ctx, i); err != nil {
			if name := at.Name(j.image.Info); name != "" {
				err = fmt.Errorf("%s: %w", name, err)
			}
			return Report{}, err
		}
	}
	r.conclude(dst.Describe().Type)
	if j.options.Preview {
		r.report.Preview, err = r.drawPreview(ctx)
	}
	return r.report, err
}

// run is one pass over the parts of a job.
type run struct {
	*Job
	report Report
	device *Device
	writer *split.Writer
	// verifier is nil unless the options ask for it.
	verifier *verifier
	// crops are what the preview will show.
	crops []*crop
	parts []split.Part
	start time.Time
	clock clock
}

// restore solves the part with this index and adds it to the report.
func (r *run) restore(ctx context.Context, index int) error {
	p := r.part(r.parts[index], &r.clock)
	var clipped atomic.Int64
	p.store = func(origin [3]int, result models.Image) error {
		n, err := r.writer.Write(p.Part, origin, result)
		clipped.Add(int64(n))
		return err
	}
	var kept models.Image
	if r.verifier != nil {
		kept = keepResult(p)
	}

	shown, err := r.watchCrop(p)
	if err != nil {
		return err
	}

	var outcome Outcome
	settings := r.settings(index)
	err = r.onDevice(ctx, r.device, &r.report, func(backends []compute.Backend) (err error) {
		clipped.Store(0)
		outcome, err = p.solve(ctx, backends, settings, r.progress(index))
		return err
	})
	if err != nil {
		return err
	}
	outcome.Lambda = p.lambda
	if r.verifier != nil {
		start := time.Now()
		if err := r.verifier.check(ctx, r.part(p.Part, new(clock)), settings, kept, outcome); err != nil {
			return fmt.Errorf("verifying on the cpu backend: %w", err)
		}
		r.start = r.start.Add(time.Since(start))
	}
	if shown != nil {
		r.crops = append(r.crops, shown)
	}
	found, err := p.census()
	r.report.Missing += found.missing
	r.report.Negative += found.negative
	r.report.Clipped += clipped.Load()
	r.report.Parts = append(r.report.Parts, Part{p.Time, p.Channel, outcome})
	return err
}

// settings gives a part its share of the time that is left.
func (r *run) settings(index int) solver.Settings {
	s := r.options.Solver
	if s.MaxTime > 0 {
		s.MaxTime = max((s.MaxTime-time.Since(r.start))/time.Duration(len(r.parts)-index), 1)
	}
	return s
}

func (r *run) progress(index int) func(Progress) {
	if r.options.Progress == nil {
		return nil
	}
	return func(p Progress) {
		p.Part, p.Parts, p.Tol = index, len(r.parts), r.report.Tol
		r.options.Progress(p)
	}
}

func (r *run) conclude(written raster.Type) {
	report := &r.report
	report.Outcome = report.Parts[0].Outcome
	for _, p := range report.Parts[1:] {
		report.Outcome = report.plus(p.Outcome)
	}
	if len(report.Parts) == 1 {
		report.Parts = nil
	}
	report.Seconds.Read += r.clock.read.seconds()
	report.Seconds.Setup += r.clock.setup.seconds()
	report.Seconds.Solve += r.clock.solve.seconds()
	report.Seconds.Write += r.clock.write.seconds()

	log := r.log(report)
	if report.Missing > 0 {
		log.warnf("%s NaN or infinite, and taken as missing", words.Count(report.Missing, "sample is", "samples are"))
	}
	if report.Negative > 0 {
		log.warnf("%s negative, and taken as zero", words.Count(report.Negative, "count is", "counts are"))
	}
	if report.Clipped > 0 {
		log.warnf("%s clipped to the range of %v", words.Count(report.Clipped, "sample was", "samples were"), written)
	}
	log.add(Note{Text: report.shortfall(), Warning: true})
	if r.verifier != nil && report.Status != solver.Interrupted {
		report.Verification = r.verifier.conclude(log, report)
	}
}

// shortfall says why a solve ended before it reached its tolerance, and is empty if it did not.
func (r *Report) shortfall() string {
	switch r.Status {
	case solver.MaxIter:
		return "the limit on iterations (max-iter) was reached before the tolerance"
	case solver.MaxTime:
		return "the limit on time (max-time) was reached before the tolerance"
	case solver.Stalled:
		return "the solve stalled at the precision of its arithmetic before it reached the tolerance"
	}
	return ""
}
