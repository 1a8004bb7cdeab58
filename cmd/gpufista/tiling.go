package main

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/gpufista/gpufista/internal/compute/backends"
	"github.com/gpufista/gpufista/internal/pipeline/frames"
	"github.com/gpufista/gpufista/internal/pipeline/tile"
	"github.com/gpufista/gpufista/internal/sys/words"
	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/restore"
	"github.com/gpufista/gpufista/solver"
)

// tilingFlags are --dry-run, --resume and --shard.
type tilingFlags struct {
	dryRun, resume bool
	shard          tile.Shard
}

func (v *imaging) addTilingFlags() {
	cmd, f := v.cmd, &v.tiling
	section(cmd, "Large images", func() {
		cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "print how the image would be tiled, and solve nothing")
		cmd.Flags().BoolVar(&f.resume, "resume", false, "carry on from the tiles that an earlier run finished")
		funcFlag(cmd, "shard", "auto|I/N", "solve share I of N, from 0, into one .zarr; auto asks mpirun or Slurm",
			func(text string) (err error) {
				f.shard, err = tile.ParseShard(text, os.Getenv)
				return err
			})
	})
}

// continued reports that other runs may write parts of the same output.
func (f *tilingFlags) continued() bool { return f.resume || f.shard.Count > 0 }

// deviceForShard spreads the shards on one machine over its devices, unless the user chose one.
func (v *imaging) deviceForShard() restore.DeviceOptions {
	o := v.deviceOptions
	if o.Device == "" && o.Backend != "cpu" {
		o.Device = backends.ForRank(v.tiling.shard.Local)
	}
	return o
}

// streams reports whether a format can be written in pieces that outlive the process.
func (o *output) streams() bool {
	options := o.options
	options.Partial = restore.File{Path: o.path}.Partial()
	return raster.CheckWritable(o.path, o.info, options) == nil
}

// checkContinued refuses, before any time is spent, an output that runs cannot share.
func (r *fileRun) checkContinued() error {
	path := r.sink.path
	switch {
	case r.tiling.shard.Count > 0 && !hasExtension(path, ".zarr"):
		return usagef("--shard needs an output that processes can share: name a .zarr store, not %s", path)
	case r.tiling.resume && !r.sink.streams():
		return usagef("--resume needs an output that is written in pieces (TIFF, FITS, .npy or Zarr), not %s", path)
	}
	return nil
}

func (r *fileRun) file() restore.File {
	return restore.File{
		Path: r.sink.path, Type: r.sink.info.Type, Options: r.sink.options,
		Inputs: slices.DeleteFunc(slices.Insert(r.companions(), 0, r.item.input), func(name string) bool { return name == "" }),
		Resume: r.tiling.resume, Shard: restore.Shard{Index: r.tiling.shard.Index, Count: r.tiling.shard.Count},
	}
}

// run solves the job into the sink, unless it is tiled: then it goes straight to a file that can be resumed.
func (r *fileRun) run(ctx context.Context, job *restore.Job) (report restore.Report, toFile bool, err error) {
	if toFile = r.tiling.continued(); !toFile && !r.options.Verify {
		plan, err := job.Plan(ctx, restore.File{})
		if err != nil {
			return report, false, err
		}
		toFile = plan.Tiles > 1 && r.sink.streams()
	}
	if toFile {
		report, err = job.RunToFile(ctx, r.file())
	} else {
		report, err = job.Run(ctx, r.sink)
	}
	return report, toFile, err
}

// unfinished says what is left to do, if the output is not whole yet.
func (r *fileRun) unfinished(report *restore.Report) string {
	switch {
	case report.Tiling != nil && report.Status == "":
		return fmt.Sprintf("shard %v had nothing left to solve", r.tiling.shard)
	case report.Tiling == nil || report.Tiling.Finished:
		return ""
	case report.Status == solver.Interrupted:
		return fmt.Sprintf("the finished tiles are in %s; add --resume to the same command to carry on", r.file().Partial())
	}
	solved := 0
	for _, n := range report.Tiling.Solved {
		solved += n
	}
	return fmt.Sprintf("shard %v solved %d of %s on %s; the last shard to end finishes %s", r.tiling.shard, solved,
		words.Count(report.Tiles, "tile", "tiles"), nameDevice(report.Backend, report.Device), r.sink.path)
}

// printPlan is --dry-run.
func (r *fileRun) printPlan(ctx context.Context, job *restore.Job) error {
	plan, err := job.Plan(ctx, r.file())
	if err != nil {
		return err
	}
	info, device := r.problem.Image.Describe(), r.options.Device
	size := func(extent [3]int) string { return frames.DescribeExtent(info, extent) }
	rows := [][2]string{
		{"input", fmt.Sprintf("%s, %s, %s", r.item.input, size(frames.Shape(info).Extent()),
			words.Count(plan.Parts, "part", "parts"))},
		{"output", fmt.Sprintf("%s, %v, %s", r.sink.path, r.sink.info.Type, tile.Size(int64(r.sink.info.Len()*r.sink.info.Type.Size())))},
		{"device", nameDevice(device.Backend(), device.Name())},
		{"lambda", formatLambda(job.Lambda())},
		{"memory", tile.Size(plan.DeviceBytes) + " a device"},
		{"unknowns", fmt.Sprintf("%.2f for each sample", plan.Unknowns)},
		{"tiles", "1: it fits whole"},
	}
	if plan.Tiles > 1 {
		rows[len(rows)-1][1] = fmt.Sprintf("%d, in a grid of %s, each %s", plan.Tiles, size(plan.Grid), size(plan.Core))
		overlap := size(plan.Overlap)
		if plan.MaxOverlap != plan.Overlap {
			overlap += fmt.Sprintf(", and up to %s where neighbours disagree", size(plan.MaxOverlap))
		}
		rows = append(rows, [2]string{"overlap", overlap})
	}
	for _, row := range rows {
		r.console.printf("%-8s %s\n", row[0], row[1])
	}
	if r.item.records.report == "" {
		return nil
	}
	return writeJSON(r.item.records.report, map[string]any{"input": r.item.input, "lambda": job.Lambda(), "plan": plan})
}
