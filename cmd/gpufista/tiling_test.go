package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

// tiled is a job of two dozen tiles or so, on the image that newMosaic saves.
const tiled = "denoise @in.tif --lambda 3 --tol 1e-3 --backend cpu --memory 100KiB"

func newMosaic(t *testing.T) *desk {
	d, crop := newDesk(t), noisyCrop()
	d.save("in.tif", raster.Uint16, plane(100, 150, func(y, x int) float64 { return crop[y%64*64+x%64] }), 100, 150)
	return d
}

// fails wants a command to end with a status and a phrase, and returns its messages.
func (d *desk) fails(line string, status int, phrase string) string {
	d.Helper()
	var out, messages bytes.Buffer
	if got := run(d.Context(), d.words(line), &out, &messages); got != status || !strings.Contains(messages.String(), phrase) {
		d.Fatalf("%s: exit status %d, want %d and %q\n%s", line, got, status, phrase, &messages)
	}
	return messages.String()
}

func TestTilesStreamThroughEveryFormat(t *testing.T) {
	d := newMosaic(t)
	whole, _ := d.solve("denoise @in.tif --lambda 3 --tol 1e-6")
	want, report := d.solve(tiled)
	d.near("tiled against whole", want, whole, 1)
	if report.Tiles < 12 || report.DeviceBytes > 100<<10 || report.Status != solver.Converged || !(report.Gap <= 1e-3) {
		t.Errorf("%d tiles took %d bytes, and ended as %s with a gap of %v", report.Tiles, report.DeviceBytes, report.Status, report.Gap)
	}
	for _, name := range []string{"a.fits", "a.zarr", "a.tif --compression zstd"} {
		file, _, _ := strings.Cut(name, " ")
		d.run("convert @in.tif -o @in-" + name)
		d.run(strings.Replace(tiled, "in.tif", "in-"+file, 1) + " -o @" + name)
		if d.near(name, d.load(file), want, 0); exists(d.path(file + ".partial")) {
			t.Errorf("%s.partial is left", file)
		}
	}
	d.run(tiled + " -o @a.png")
	d.near("a format that does not stream", d.load("a.png"), want, 0.5001)
}

func TestTiledPartsInColourAreUpscaledIntoZarr(t *testing.T) {
	d, crop := newDesk(t), noisyCrop()
	d.save("in.npy", raster.Uint8, crop[:2*8*80*3], 2, 8, 80, 3)
	const job = "upscale @in.npy --axes TYXS --factor 2 --lambda 0.1 --huber 20 --tol 1e-7 --backend cpu"
	want, whole := d.solve(job)
	d.run(fmt.Sprintf("%s --memory %d -o @out.zarr --report @tiled.json", job, whole.DeviceBytes*3/4))
	d.near("tiled against whole", d.load("out.zarr"), want, 1)
	if r := d.report("tiled.json"); r.Tiles < 4 || len(r.Parts) != 2 || !(math.Abs(float64(r.Objective/whole.Objective)-1) < 2e-4) {
		t.Errorf("%d tiles in %d parts have the objective %v, want %v", r.Tiles, len(r.Parts), r.Objective, whole.Objective)
	}
}

func TestDryRunPrintsThePlanAndWritesNothing(t *testing.T) {
	d := newMosaic(t)
	plan, _ := d.run(tiled + " -o @out.tif --dry-run")
	_, report := d.solve(tiled)
	d.mentions([]string{plan}, fmt.Sprintf("tiles    %d, in a grid of", report.Tiles))
	if exists(d.path("out.tif")) || exists(d.path("out.tif.partial")) {
		t.Error("it wrote something")
	}
	plan, _ = d.run("denoise @in.tif --lambda 3 --backend cpu -o @out.tif --dry-run")
	d.mentions([]string{plan}, "fits whole")
}

func TestTinyBudgetIsRefusedWithTheLeastThatWouldDo(t *testing.T) {
	d := newDesk(t)
	d.save("in.tif", raster.Uint8, noisyCrop(), 64, 64)
	refusal := d.fails(tiled+" -o @out.tif --memory 1KiB", exitUsage, "--memory: 1KiB is too little for one tile")
	d.run(tiled + " -o @out.tif --memory " + regexp.MustCompile(`would do is (\w+)`).FindStringSubmatch(refusal)[1])
}

func TestShardsOfAJobArrayFinishOneStore(t *testing.T) {
	d := newMosaic(t)
	want, _ := d.solve(tiled)
	d.fails(tiled+" -o @out.tif --shard 0/3", exitUsage, "name a .zarr store")
	t.Setenv("SLURM_ARRAY_TASK_MIN", "1")
	t.Setenv("SLURM_ARRAY_TASK_MAX", "3")
	for _, task := range []string{"3", "1"} {
		t.Setenv("SLURM_ARRAY_TASK_ID", task)
		d.run(tiled + " -o @out.zarr --shard auto")
		d.fails("info @out.zarr", exitFailure, "out.zarr")
		d.fails("info @out.zarr.partial/output", exitFailure, "unfinished")
	}
	d.fails(tiled+" -o @out.zarr --shard 1/3 --lambda 4", exitFailure, "lambda changed")
	d.fails(tiled+" -o @out.zarr --resume --huber 1", exitFailure, "the model changed")
	t.Setenv("SLURM_ARRAY_TASK_ID", "2")
	d.run(tiled + " -o @out.zarr --shard auto")
	d.near("three shards against one process", d.load("out.zarr"), want, 0)

	_, messages := d.run(tiled + " -o @out.zarr --shard 0/3 --report @late.json")
	d.mentions([]string{messages}, "already holds the finished result")
	if _, err := os.Stat(d.path("out.zarr.partial")); err == nil {
		t.Error("a late shard left a folder")
	}
	d.run(tiled + " -o @out.zarr --shard 0/3 --huber 1")
	if _, err := os.Stat(d.path("out.zarr.partial")); err != nil {
		t.Errorf("another job was taken for the finished one: %v", err)
	}
}

func TestResumeRefusesAnotherInput(t *testing.T) {
	d := newMosaic(t)
	d.run(tiled + " -o @out.zarr --shard 0/4")
	d.save("in.tif", raster.Uint16, make([]float64, 100*150), 100, 150)
	d.fails(tiled+" -o @out.zarr --resume", exitFailure, "the input changed")
	_, messages := d.run(tiled + " -o @out.zarr")
	d.mentions([]string{messages}, "is dropped")
	d.near("a fresh start", d.load("out.zarr"), make([]float64, 100*150), 0)
}

// The last tile of a sparse file of 46341x46341 samples lies past 2^31 samples and 4 GiB.
func TestFieldFaultTileBeyond4GiB(t *testing.T) {
	const side, level = 46341, 1234
	d := newDesk(t)
	header := fmt.Sprintf("\x93NUMPY\x01\x00\x76\x00%-117s\n",
		fmt.Sprintf("{'descr': '<u2', 'fortran_order': False, 'shape': (%d, %d)}", side, side))
	file, err := os.Create(d.path("in.npy"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for at, content := range map[int64][]byte{0: []byte(header), 128 + 2*(side*side-1): binary.LittleEndian.AppendUint16(nil, level)} {
		if _, err := file.WriteAt(content, at); err != nil {
			t.Fatal(err)
		}
	}
	const job = "denoise @in.npy --lambda 0 --backend cpu --memory 16MiB -o @out.zarr --compression none --dtype same"
	d.run(job + " --report @report.json --shard 0/1000000")
	plan := d.report("report.json").Tiling.Plan
	d.run(fmt.Sprintf("%s --shard %d/%d", job, plan.Tiles-1, plan.Tiles))
	chunk, err := os.ReadFile(d.path(fmt.Sprintf("out.zarr.partial/output/0/%d/%d", plan.Grid[1]-1, plan.Grid[2]-1)))
	if err != nil {
		t.Fatal(err)
	}
	if got := binary.LittleEndian.Uint16(chunk[2*((side-1)%plan.Core[1]*plan.Core[2]+(side-1)%plan.Core[2]):]); got != level {
		t.Errorf("the last sample is %d, want %d", got, level)
	}
}
