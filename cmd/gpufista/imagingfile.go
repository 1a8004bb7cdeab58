package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/report/sidefile"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

// fileReport is what --report says of one input.
type fileReport struct {
	Command string `json:"command"`
	Input   string `json:"input"`
	Output  string `json:"output,omitempty"`
	// Equivalent is the denoise or deblur command that repeats a run of restore.
	Equivalent string `json:"equivalent,omitempty"`
	Error      string `json:"error,omitempty"`
	*restore.Report
}

// fileRun takes one input from its file to its outputs, in the stages of [overlap].
type fileRun struct {
	*imaging
	item *item
	// prefix starts each message.
	prefix string

	problem restore.Problem
	options restore.Options
	sink    *output

	result fileReport
	lambda []float64
	// uncommitted says that the sink holds a result.
	uncommitted bool
	// busy leaves out the waits between the stages.
	busy time.Duration
	// err is context.Canceled once the run has written what it could of an interrupted solve.
	err error
}

func (v *imaging) newFileRun(it *item, prefix string) *fileRun {
	return &fileRun{imaging: v, item: it, prefix: prefix, options: v.model.options, result: fileReport{Command: v.cmd.Name(), Input: it.input}}
}

// stage does some work, unless an earlier stage has failed.
func (r *fileRun) stage(work func() error) {
	if r.err == nil {
		start := time.Now()
		r.err = work()
		r.busy += time.Since(start)
	}
}

const (
	// aheadBytes is the largest image that is held in memory while another is solved.
	aheadBytes = 256 << 20
	// smallBytes is the largest that is held in any case: one read costs less than the estimates' many small ones.
	smallBytes = 16 << 20
)

func (r *fileRun) read(ctx context.Context, ahead bool) {
	r.stage(func() error {
		if err := r.open(ctx); err != nil || r.tiling.dryRun || r.tiling.continued() {
			return err
		}
		src, most := r.problem.Image, smallBytes
		if ahead {
			most = aheadBytes
		}
		if info := src.Describe(); info.Len() > most/info.Type.Size() {
			return nil
		}
		// A read that fails here fails again in the solve, which names the part.
		if whole, err := raster.ReadAll(src); err == nil {
			whole.Info, r.problem.Image = src.Describe(), whole
			_ = src.Close() // It was only read.
		}
		return nil
	})
}

func (r *fileRun) solve(ctx context.Context) {
	defer r.close()
	r.stage(r.checkOutputs)
	r.stage(func() error { return r.compute(ctx) })
}

func (r *fileRun) compute(ctx context.Context) (err error) {
	v, it, o := r.imaging, r.item, &r.options
	progress, stopProgress := showProgress(v.console, o.Solver)
	defer stopProgress()
	start := time.Now()
	if o.Device, err = v.console.device.await(); err != nil {
		return err
	}
	opening := time.Since(start)
	o.Progress, o.Notify, o.Preview = progress, v.console.notifier(r.prefix), it.preview != ""
	it.records.watch(&o.Solver)
	job, err := restore.NewJob(ctx, r.problem, *o)
	if err == nil && it.maskOut != "" && !v.tiling.dryRun {
		// The mask comes before the solve, so that a long one can be stopped if the mask is wrong.
		err = createImage(it.maskOut, job.MaskInfo(), raster.WriteOptions{}, func(dst raster.Sink) error { return job.WriteMask(ctx, dst) })
	}
	if err == nil && it.sweep != "" {
		err = r.writeSweep(ctx, job)
	}
	if err != nil || it.output == "" {
		return err
	}
	if v.automatic {
		r.result.Equivalent = r.equivalent(job)
		v.console.notef("%sthe same again: %s", r.prefix, r.result.Equivalent)
	}
	if v.tiling.dryRun {
		stopProgress()
		return r.printPlan(ctx, job)
	}
	r.lambda = job.Lambda()
	r.sink.options.History = history(r.cmd, r.lambda, it.input)
	report, toFile, err := r.run(ctx, job)
	if err != nil {
		return err
	}
	report.Seconds.Read += r.busy.Seconds()
	report.Seconds.Setup += opening.Seconds()
	r.result.Report, r.uncommitted = &report, !toFile
	return nil
}

func (r *fileRun) write(c *console) {
	if r.stage(r.commit); r.sink != nil {
		_ = r.sink.Abort() // Another error is on its way, or the result is committed.
	}
	report := r.result.Report
	if r.err != nil || report == nil {
		r.result.Report = nil
		return
	}
	r.result.Output = r.sink.path
	if r.stage(r.writeRecords); r.err != nil {
		return
	}
	if left := r.unfinished(report); left != "" {
		c.notef("%s%s", r.prefix, left)
	} else {
		c.summarise(r.done+" "+r.item.input, r.sink.path, "lambda "+formatLambda(r.lambda), report, r.busy)
	}
	if report.Status == solver.Interrupted {
		r.err = context.Canceled
	}
}

func (r *fileRun) open(ctx context.Context) (err error) {
	p := &r.problem
	p.Factor = r.factor
	if p.Image, err = openImage(r.item.input, r.axes); err != nil {
		return err
	}
	open := func(src *raster.Source, role, path string) (err error) {
		*src, err = openCompanion(role, path, r.axes)
		return err
	}
	err = cmp.Or(open(&p.Mask, "mask", r.flaws.mask), open(&p.Variance, "variance", r.flaws.variance),
		open(&p.Flat, "flat", r.flaws.flat), open(&r.options.BackgroundImage, "background", r.model.background))
	if err != nil {
		return err
	}
	p.PSFs, err = r.psf.load(ctx, p.Image, p.Image.Describe().Upscaled(r.factor))
	return err
}

func (r *fileRun) close() {
	for _, src := range []raster.Source{r.problem.Image, r.problem.Mask, r.problem.Variance, r.problem.Flat, r.options.BackgroundImage} {
		if src != nil {
			_ = src.Close() // It was only read.
		}
	}
}

// checkOutputs finds what cannot be written before any time is spent on it.
func (r *fileRun) checkOutputs() (err error) {
	it := r.item
	err = cmp.Or(sidefile.Picture.Check(it.preview), sidefile.Picture.Check(it.sweep), maskFile.Check(it.maskOut), it.records.check())
	if err != nil || it.output == "" {
		return err
	}
	if r.sink, err = r.encoding.plan(it.output, frames.WithoutStaleMosaic(r.problem.Image.Describe().Upscaled(r.factor))); err != nil {
		return err
	}
	if err := r.checkContinued(); err != nil {
		return err
	}
	return r.sink.tellLosses(r.console, r.prefix, r.problem.Image)
}

func (r *fileRun) writeSweep(ctx context.Context, job *restore.Job) error {
	sheet, err := job.Sweep(ctx)
	if err == nil {
		err = sidefile.WritePNG(r.item.sweep, sheet)
	}
	if err == nil {
		r.console.notef("swept %s to %s, on %s", r.item.input, r.item.sweep, nameDevice(r.options.Device.Backend(), r.options.Device.Name()))
	}
	return err
}

func (r *fileRun) commit() error {
	report := r.result.Report
	switch {
	case !r.uncommitted:
		return nil
	case report.Status == solver.Interrupted && !r.sink.stepAside():
		return context.Canceled
	}
	start := time.Now()
	r.sink.options.History += "; " + convergence(report)
	err := r.sink.Commit()
	report.Seconds.Write += time.Since(start).Seconds()
	return err
}

func (r *fileRun) writeRecords() error {
	report := r.result
	if report.Preview != nil {
		if err := sidefile.WritePNG(r.item.preview, report.Preview); err != nil {
			return err
		}
		report.Preview = nil // A batch keeps every report to its end.
	}
	title := fmt.Sprintf("%s %s", report.Command, filepath.Base(report.Input))
	return r.item.records.save(title, report.Solver, report)
}
