//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpufista/gpufista/raster"
	"github.com/gpufista/gpufista/solver"
)

// endless solves until it is stopped. It notes the axes that it guessed just before it starts.
const endless = "gpufista denoise @in.npy --lambda 500 --solver ista --tol 0 --max-iter 1e9 --backend cpu --report @report.json"

// process is the command in a process of its own.
type process struct {
	*desk
	cmd    *exec.Cmd
	stderr *bufio.Scanner
}

func (d *desk) start(line string) process {
	words := d.words(line)
	cmd := exec.CommandContext(d.Context(), words[0], words[1:]...)
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		d.Fatal(err)
	}
	return process{d, cmd, bufio.NewScanner(stderr)}
}

func (p process) await(phrase string) {
	for p.stderr.Scan() {
		if strings.Contains(p.stderr.Text(), phrase) {
			return
		}
	}
	p.Fatalf("the command ended without saying %q", phrase)
}

func (p process) interrupt() {
	if err := p.cmd.Process.Signal(syscall.SIGINT); err != nil {
		p.Fatal(err)
	}
}

func (p process) wantInterrupted() {
	for p.stderr.Scan() {
		p.Log(p.stderr.Text())
	}
	if err := p.cmd.Wait(); p.cmd.ProcessState.ExitCode() != exitInterrupted {
		p.Fatalf("the command ended with %v", err)
	}
	if left := p.temporaries(); left != nil {
		p.Errorf("left behind: %v", left)
	}
}

func (d *desk) temporaries() []string {
	found, _ := filepath.Glob(d.path(".gpufista-*")) // The pattern is well formed.
	return found
}

// awaitBegun waits until the first part has been written to the output's temporary file.
func (d *desk) awaitBegun() {
	for d.temporaries() == nil {
		time.Sleep(time.Millisecond)
	}
}

func TestFirstInterruptWritesTheBestResultSoFar(t *testing.T) {
	d := newDesk(t)
	d.save("in.npy", raster.Uint8, noisyCrop(), 1, 64, 64)
	var earlier []byte
	for _, want := range []string{"out.png", "out.interrupted.png", "out.interrupted-2.png"} {
		p := d.start(endless + " -o @out.png")
		p.await("taken as")
		p.interrupt()
		p.wantInterrupted()
		if report := d.report("report.json"); report.Status != solver.Interrupted || report.Output != d.path(want) {
			t.Errorf("%s is %s, want %s interrupted", report.Output, report.Status, want)
		}
		written, err := os.ReadFile(d.path(want))
		if err != nil || len(d.load(want)) != 64*64 || !strings.Contains(string(written), "interrupted after") {
			t.Errorf("%s is not a marked result: %v", want, err)
		}
		if earlier == nil {
			earlier = written
		}
	}
	if now, err := os.ReadFile(d.path("out.png")); err != nil || string(now) != string(earlier) {
		t.Errorf("out.png was replaced: %v", err)
	}
}

// series has a first frame that is flat and so solved at once, and a second that never is.
func (d *desk) series() string {
	d.save("in.npy", raster.Uint8, append(make([]float64, 64*64), noisyCrop()...), 2, 1, 64, 64)
	return strings.Replace(endless, "--tol 0", "--tol 1e-15", 1)
}

func TestInterruptedSeriesIsMarkedByItsName(t *testing.T) {
	d := newDesk(t)
	p := d.start(d.series() + " -o @out.npy")
	p.await("taken as")
	d.awaitBegun()
	p.interrupt()
	p.wantInterrupted()
	if exists(d.path("out.npy")) || len(d.load("out.interrupted.npy")) != 2*64*64 {
		t.Error("the result is not whole under the name out.interrupted.npy alone")
	}
}

func TestSecondInterruptQuitsAtOnce(t *testing.T) {
	p := newDesk(t).start("stubborn @out.npy")
	p.await("begun")
	p.interrupt()
	p.await("again")
	p.interrupt()
	p.wantInterrupted()
}
