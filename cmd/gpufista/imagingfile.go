package main

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/gpufista/gpufista/internal/report/preview"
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

// fileRun takes one input from its file to its outputs.
type fileRun struct {
	*imaging
	item *item
	// prefix starts each message.
	prefix string

	problem restore.Problem
	options restore.Options
	sink    *output
	// seconds is the time spent outside the library.
	seconds restore.Seconds
}

// restore returns context.Canceled once it has written what it could of an interrupted solve.
func (v *imaging) restore(ctx context.Context, it *item, prefix string) (fileReport, error) {
	start := time.Now()
	result := fileReport{Command: v.cmd.Name(), Input: it.input}
	r := &fileRun{imaging: v, item: it, prefix: prefix, options: v.model.options}
	defer r.close()
	if err := r.open(ctx); err != nil {
		return result, err
	}
	if err := r.checkOutputs(); err != nil {
		return result, err
	}
	r.seconds.Read = time.Since(start).Seconds()

	var stopProgress func()
	r.options.Progress, stopProgress = showProgress(v.console, r.options.Solver.MaxIter, r.options.Solver.MaxTime)
	defer stopProgress()
	job, err := r.newJob(ctx)
	if err == nil && it.sweep != "" {
		err = r.writeSweep(ctx, job)
	}
	if err != nil || it.output == "" {
		return result, err
	}
	if v.automatic {
		result.Equivalent = r.equivalent(job)
		v.console.notef("%sthe same again: %s", prefix, result.Equivalent)
	}
	if v.tiling.dryRun {
		stopProgress()
		return result, r.printPlan(ctx, job)
	}
	report, err := r.solve(ctx, job)
	stopProgress()
	if err != nil {
		return result, err
	}
	result.Output, result.Report = r.sink.path, &report
	if err := r.writeRecords(result); err != nil {
		return result, err
	}
	if left := r.unfinished(&report); left != "" {
		v.console.notef("%s%s", prefix, left)
	} else {
		v.console.summarise(v.done+" "+it.input, r.sink.path, "lambda "+formatLambda(job.Lambda()), &report, time.Since(start))
	}
	if report.Status == solver.Interrupted {
		return result, context.Canceled
	}
	return result, nil
}

func (r *fileRun) open(ctx context.Context) (err error) {
	p := &r.problem
	p.Factor = r.factor
	if p.Image, err = openImage(r.item.input, r.axes); err != nil {
		return err
	}
	if r.mask != "" {
		if p.Mask, err = openCompanion("mask", r.mask, r.axes); err != nil {
			return err
		}
	}
	if r.model.background != "" {
		if r.options.BackgroundImage, err = openCompanion("background", r.model.background, r.axes); err != nil {
			return err
		}
	}
	p.PSFs, err = r.psf.load(ctx, p.Image, p.Image.Describe().Upscaled(r.factor))
	return err
}

func (r *fileRun) close() {
	for _, src := range []raster.Source{r.problem.Image, r.problem.Mask, r.options.BackgroundImage} {
		if src != nil {
			_ = src.Close() // It was only read.
		}
	}
}

// checkOutputs finds what cannot be written before any time is spent on it.
func (r *fileRun) checkOutputs() (err error) {
	for _, path := range []string{r.item.preview, r.item.sweep} {
		if err := sidefile.Picture.Check(path); err != nil {
			return err
		}
	}
	if err := r.item.records.check(); err != nil || r.item.output == "" {
		return err
	}
	r.sink = &output{path: r.item.output}
	r.sink.info, r.sink.options, err = r.encoding.plan(r.item.output, r.problem.Image.Describe().Upscaled(r.factor))
	if err != nil {
		return err
	}
	if err := r.checkContinued(); err != nil {
		return err
	}
	return tellLosses(r.console, r.prefix, r.problem.Image, r.sink.path, r.sink.info)
}

func (r *fileRun) newJob(ctx context.Context) (job *restore.Job, err error) {
	start := time.Now()
	if r.options.Device, err = r.device(); err != nil {
		return nil, err
	}
	r.seconds.Setup = time.Since(start).Seconds()
	r.options.Preview = r.item.preview != ""
	r.options.Notify = r.console.notifier(r.prefix)
	r.item.records.watch(&r.options.Solver)
	return restore.NewJob(ctx, r.problem, r.options)
}

func (r *fileRun) writeSweep(ctx context.Context, job *restore.Job) error {
	sheet, err := job.Sweep(ctx)
	if err == nil {
		err = preview.Save(r.item.sweep, sheet)
	}
	if err == nil {
		r.console.notef("swept %s to %s, on %s", r.item.input, r.item.sweep, nameDevice(r.options.Device.Backend(), r.options.Device.Name()))
	}
	return err
}

// solve runs the job and commits its result.
func (r *fileRun) solve(ctx context.Context, job *restore.Job) (restore.Report, error) {
	defer r.sink.Abort() //nolint:errcheck // Another error is on its way, or the result is committed.
	r.sink.options.History = history(r.cmd, r.item.input, job.Lambda())
	report, toFile, err := r.run(ctx, job)
	report.Seconds.Read += r.seconds.Read
	report.Seconds.Setup += r.seconds.Setup
	if err != nil || toFile {
		return report, err
	}
	if report.Status == solver.Interrupted && !r.sink.stepAside() {
		return report, context.Canceled
	}
	start := time.Now()
	r.sink.options.History += "; " + convergence(&report)
	err = r.sink.Commit()
	report.Seconds.Write += time.Since(start).Seconds()
	return report, err
}

func (r *fileRun) writeRecords(report fileReport) error {
	if report.Preview != nil {
		if err := preview.Save(r.item.preview, report.Preview); err != nil {
			return err
		}
	}
	title := fmt.Sprintf("%s %s", report.Command, filepath.Base(report.Input))
	return r.item.records.save(title, report.Solver, report)
}
