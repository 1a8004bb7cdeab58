package restore

import (
	"context"
	"slices"
	"time"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

// batchParts is how many parts of a long series are solved at a time, since their records are kept in memory meanwhile.
const batchParts = 1024

// Run solves the job and writes the result to dst, which [Job.Result] describes. Integers are
// rounded and clipped. It is for the caller to commit dst or to abort it.
//
// An image that does not fit is solved in tiles, some of which may be written more than once. It has
// no best result so far, so cancelling is then an error; see [Job.RunToFile].
//
// The solver's MaxIter limits each solve, and its MaxTime the whole run.
func (j *Job) Run(ctx context.Context, dst raster.Sink) (Report, error) {
	size, restore := batchParts, (*run).restore
	if j.options.Verify {
		size, restore = 1, (*run).restoreAndVerify // A verification keeps the result of each part that it is given.
	}
	return j.withRun(dst.Describe().Type, func(r *run) error {
		for first := 0; first < j.countParts(); first += size {
			parts := j.parts(first, size, &r.clock)
			if err := r.attach(dst, parts...); err != nil {
				return err
			}
			if err := restore(r, ctx, parts); err != nil {
				return err
			}
		}
		return nil
	})
}

// withRun has solve carry out a run whose output is of some type, and returns its report.
func (j *Job) withRun(written raster.Type, solve func(*run) error) (Report, error) {
	device, release, err := deviceOrDefault(j.options.Device)
	if err != nil {
		return Report{}, err
	}
	defer release()
	r := &run{Job: j, report: j.setupReport, device: device, start: time.Now()}
	if err := solve(r); err != nil {
		return Report{}, err
	}
	r.conclude(written)
	if j.options.Preview && (r.report.Tiling == nil || r.report.Tiling.Finished) {
		r.report.Preview, err = r.drawPreview()
	}
	return r.report, err
}

// run is one pass over the parts of a job.
type run struct {
	*Job
	report   Report
	device   *Device
	verifier verifier
	// crops are what the preview will show.
	crops   []*crop
	ringing ringing
	misfits misfits
	// seamed says that tiles were left in disagreement, and the user told.
	seamed bool
	start  time.Time
	clock  clock
}

// attach makes parts store their results in dst, and keep what the preview will show.
func (r *run) attach(dst raster.Sink, parts ...*part) error {
	writer, err := frames.NewWriter(dst, r.Result(), r.image)
	if err != nil {
		return err
	}
	for _, p := range parts {
		p.store = func(result volume.Image) (int, error) { return writer.Write(p.Part, result) }
		if p.misfits = &r.misfits; mayRing(p.spec) {
			p.ringing = &r.ringing
		}
		if err := r.watchCrop(p); err != nil {
			return err
		}
	}
	return nil
}

// settings give the next so many parts their share of the time that is left.
func (r *run) settings(parts int) solver.Settings {
	settings := r.options.Solver
	if settings.MaxTime > 0 {
		share := float64(parts) / float64(r.countParts()-len(r.report.Parts))
		settings.MaxTime = max(time.Duration(share*float64(settings.MaxTime-time.Since(r.start))), 1)
	}
	return settings
}

// restore solves the next parts, and adds them to the report.
func (r *run) restore(ctx context.Context, parts []*part) error {
	err := r.device.use(ctx, r.log(&r.report), func(backends []compute.Backend) error {
		// A backend that takes over from a failed one keeps the parts that are finished.
		left := slices.DeleteFunc(slices.Clone(parts), func(p *part) bool { return p.result != nil })
		done := len(r.report.Parts) + len(parts)
		progress := r.progress(done-len(left), r.countParts()-done)
		return r.solve(ctx, newTiler(left, backends, r.device.budget(false), r.settings(len(parts))), progress)
	})
	if err == nil {
		r.addParts(parts)
	}
	return err
}

// progress counts in the parts that come before and after those of one solve. It may return nil.
func (r *run) progress(before, after int) func(Progress) {
	if r.options.Progress == nil {
		return nil
	}
	return func(p Progress) {
		p.Part, p.Parts, p.Tol = before+p.Part, before+p.Parts+after, r.report.Tol
		r.options.Progress(p)
	}
}

func (r *run) conclude(written raster.Type) {
	report := &r.report
	for _, p := range report.Parts {
		report.Outcome = report.plus(p.Outcome)
	}
	if len(report.Parts) == 1 {
		report.Parts = nil
	}
	report.Seconds.Read += r.clock.read.seconds()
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
	if !r.unmodelled {
		r.ringing.conclude(log)
	}
	r.concludeResidual(log)
	r.concludeTiling(log)
	if !r.seamed || report.Status != solver.Stalled {
		log.warnings(report.shortfall())
	}
	if r.options.Verify && report.Status != solver.Interrupted {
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
		text := "the solve stalled at the precision of its arithmetic before it reached the tolerance"
		if r.Backend == OpenCL {
			text += "; the cpu backend has more"
		}
		return text
	}
	return ""
}
