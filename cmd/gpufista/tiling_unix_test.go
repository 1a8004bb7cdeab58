//go:build unix

package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// execute runs a program to its end, and returns all that it printed.
func (d *desk) execute(env []string, words ...string) (string, error) {
	cmd := exec.CommandContext(d.Context(), words[0], words[1:]...)
	cmd.Env = append(os.Environ(), env...)
	printed, err := cmd.CombinedOutput()
	return string(printed), err
}

// recorded counts the tiles that are done of an unfinished output.
func (d *desk) recorded(name string) (n int) {
	entries, _ := os.ReadDir(d.path(name + ".partial/tiles"))
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "0-") {
			n++
		}
	}
	return n
}

func TestKilledAtRandomAndResumedGivesTheSameFile(t *testing.T) {
	d, random := newMosaic(t), rand.New(rand.NewPCG(7, 8))
	want, calm := d.solve(tiled)
	for _, name := range []string{"out.tif", "out.zarr"} {
		for resume, kills := "", 0; kills < 4 && !exists(d.path(name)); resume, kills = " --resume", kills+1 {
			p, goal := d.start("gpufista "+tiled+" -o @"+name+resume), d.recorded(name)+random.IntN(4)
			p.await("is solved in")
			for d.recorded(name) < min(goal, calm.Tiles) && !exists(d.path(name)) {
				time.Sleep(100 * time.Microsecond)
			}
			time.Sleep(time.Duration(random.IntN(1000)) * time.Microsecond)
			_, _ = p.cmd.Process.Kill(), p.cmd.Wait() // It may have finished.
		}
		if !exists(d.path(name)) {
			done := d.recorded(name)
			d.run(tiled + " --resume --report @report.json -o @" + name)
			if r := d.report("report.json"); r.Tiling.Reused != done || r.Tiling.Solved[0] != calm.Tiles-done || r.Objective != calm.Objective {
				t.Errorf("with %d of %d tiles done, the objective is %v, want %v: %+v", done, calm.Tiles, r.Objective, calm.Objective, r.Tiling)
			}
		}
		d.near(name, d.load(name), want, 0)
	}
}

func TestInterruptedTilesSayHowToCarryOn(t *testing.T) {
	d := newMosaic(t)
	const endless = tiled + " --tol 0 --max-iter 1e9 -o @out.tif"
	p := d.start("gpufista " + endless)
	p.await("is solved in")
	d.fails(endless, exitFailure, "another process is at work")
	p.interrupt()
	p.await("add --resume")
	if p.wantInterrupted(); exists(d.path("out.tif")) {
		t.Error("the output has appeared")
	}
}

// A limit on the size of files stands in for the disk's. Its 2 KiB hold the state of the job, but no tile.
func TestFullDiskLeavesTheEarlierResultWhole(t *testing.T) {
	d := newMosaic(t)
	want, _ := d.solve(tiled + " --dtype float64")
	for _, name := range []string{"out.tif", "out.zarr"} {
		d.run("convert @in.tif -o @" + name)
		job := tiled + " --dtype float64 --compression none -o @" + name
		printed, err := d.execute(nil, append([]string{"sh", "-c", `ulimit -f 4; exec gpufista "$@"`, "sh"}, d.words(job)...)...)
		if err == nil || !strings.Contains(printed, name+": file too large") {
			t.Errorf("it ended with %v: %s", err, printed)
		}
		d.near("the earlier "+name, d.load(name), d.load("in.tif"), 0)
		d.run(job + " --resume")
		d.near(name+" with room again", d.load(name), want, 0)
	}
}

func TestThreeRanksGiveTheResultOfOne(t *testing.T) {
	d := newMosaic(t)
	d.solve(tiled)
	// The ranks never speak to each other, and their launcher keeps to this machine.
	line := rig.Tool(t, "mpirun") + " --allow-run-as-root --host localhost:3 -n 3 --bind-to none --mca oob_tcp_if_include lo gpufista "
	printed, err := d.execute(nil, d.words(line+tiled+" -o @out.zarr --shard auto")...)
	if err != nil || strings.Count(printed, "the last shard to end") != 2 {
		t.Fatalf("it ended with %v: %s", err, printed)
	}
	const same = "import sys, numpy, zarr; sys.exit(not numpy.array_equal(zarr.open(sys.argv[1], 'r')['0'], numpy.load(sys.argv[2])))"
	if printed, err := d.execute(nil, rig.Python(t, "zarr"), "-c", same, d.path("out.zarr"), d.path("result.npy")); err != nil {
		t.Errorf("Python finds the two different: %v %s", err, printed)
	}
}

func TestTwoDevicesGiveTheResultOfOne(t *testing.T) {
	d, two := newMosaic(t), rig.PoCL.With("POCL_DEVICES=pthread pthread").Env(t)
	var results [][]byte
	for _, flags := range []string{"--device 0", "--device all"} {
		line := "gpufista " + tiled + " --backend opencl -o @out.npy --report @report.json " + flags
		if printed, err := d.execute(two, d.words(line)...); err != nil {
			t.Fatalf("it ended with %v: %s", err, printed)
		}
		result, _ := os.ReadFile(d.path("out.npy"))
		results = append(results, result)
	}
	solved := d.report("report.json").Tiling.Solved
	if len(solved) != 2 || min(solved[0], solved[1]) == 0 || len(results[0]) == 0 || !bytes.Equal(results[0], results[1]) {
		t.Errorf("the devices solved %v tiles, or to another result", solved)
	}
}
