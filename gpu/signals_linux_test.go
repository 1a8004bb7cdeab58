package gpu_test

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// TestInterruptsDuringABuild presses Ctrl-C again and again, as a terminal does: on the whole process
// group, PoCL's linker included. Go must go on hearing it, and the build must come to its end.
func TestInterruptsDuringABuild(t *testing.T) {
	if rig.Inside(t) {
		buildWhileInterrupted(t)
		return
	}
	cmd := rig.PoCL.With("POCL_CACHE_DIR=" + t.TempDir()).Command(t)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	output := bufio.NewReader(stdout)
	for line := ""; line != "listening\n" && err == nil; {
		line, err = output.ReadString('\n')
	}
	rest := make(chan []byte)
	go func() {
		text, _ := io.ReadAll(output)
		rest <- text
	}()
	for presses := time.Tick(2 * time.Millisecond); ; {
		select {
		case <-presses:
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGINT) // The group is gone at the very end.
		case text := <-rest:
			if err := cmd.Wait(); err != nil || !strings.Contains(string(text), "--- PASS") {
				t.Errorf("%v:\n%.3000s", err, text)
			}
			return
		}
	}
}

func buildWhileInterrupted(t *testing.T) {
	t.Helper()
	heard := make(chan os.Signal, 1)
	signal.Notify(heard, os.Interrupt)
	b := rig.Open(t, driver.Options{})
	fmt.Println("listening")
	computetest.Run(t, b, computetest.Usual, "Probes")
	for range 3 {
		<-heard
	}

	// Go's own use of signals must survive the driver too.
	defer func() {
		if recover() == nil {
			t.Error("a nil pointer did not panic")
		}
	}()
	t.Log(*nowhere)
}

var nowhere *int
