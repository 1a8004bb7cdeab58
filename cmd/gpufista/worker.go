package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/raster"
)

const (
	// workerRest is how long a worker waits for a request before it gives back its device and memory.
	workerRest = 30 * time.Second
	// workerGrace is how long a command may go on once the client has left.
	workerGrace   = 500 * time.Millisecond
	scratchPrefix = "gpufista-"
)

// newWorkerCommand is the Python module's way in. The two ship together, so the protocol is no promise.
func newWorkerCommand(c *console) *cobra.Command {
	return &cobra.Command{
		Use:    "worker",
		Short:  "Run command lines that arrive as JSON on standard input, and keep the device open between them",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			signal.Ignore(syscall.SIGPIPE) // A client that died still has to be cleaned up after.
			w := &worker{out: c.stdout}
			return w.serve(cmd.Context(), cmd.InOrStdin())
		},
	}
}

// request is a line from the client, which waits for one answer to end before it asks again.
type request struct {
	// Scratch names the client's temporary folder, to be removed if the client leaves. It has no answer.
	Scratch string `json:"scratch"`
	// Cancel is Ctrl-C for the command that is running. It has no answer.
	Cancel bool `json:"cancel"`
	// Args is a command line to run in the folder Dir.
	Args []string `json:"args"`
	Dir  string   `json:"dir"`
	// Shape asks for the shape of the image at this path, without reading its samples.
	Shape string `json:"shape"`
}

// eventKind says what a line to the client holds.
type eventKind string

const (
	noteEvent     eventKind = "note"
	warningEvent  eventKind = "warning"
	errorEvent    eventKind = "error"
	progressEvent eventKind = "progress"
	// exitEvent ends an answer. Its text is the standard output.
	exitEvent eventKind = "exit"
)

type event struct {
	Kind     eventKind `json:"event"`
	Text     string    `json:"text"`
	Fraction float64   `json:"fraction"`
	Status   int       `json:"status"`
}

type worker struct {
	mu      sync.Mutex
	out     io.Writer
	device  heldDevice
	scratch string
}

// send starts a line of its own, since a driver may print to the same stream.
func (w *worker) send(e event) {
	line, _ := json.Marshal(e) // Strings and a finite fraction always marshal.
	w.mu.Lock()
	defer w.mu.Unlock()
	_, _ = fmt.Fprintf(w.out, "\n%s\n", line)
}

// serve returns when the input ends or ctx is cancelled.
func (w *worker) serve(ctx context.Context, in io.Reader) error {
	requests, ended := readRequests(in)
	var (
		answer chan event // nil while idle
		cancel = func() {}
		rest   <-chan time.Time
	)
	defer func() {
		cancel()
		w.leave(answer)
	}()
	for {
		select {
		case err := <-ended:
			return err
		case <-ctx.Done():
			return ctx.Err()
		case exit := <-answer:
			cancel()
			answer, rest = nil, time.After(workerRest)
			w.send(exit)
		case <-rest:
			w.device.close()
			debug.FreeOSMemory()
		case r := <-requests:
			switch {
			case r.Scratch != "":
				w.scratch = r.Scratch
			case r.Cancel:
				cancel()
			case answer != nil:
				return errors.New("a request came before the last one was answered")
			default:
				rest = nil
				answer, cancel = w.start(ctx, r)
			}
		}
	}
}

func readRequests(in io.Reader) (<-chan request, <-chan error) {
	requests, ended := make(chan request), make(chan error, 1)
	go func() {
		for decoder := json.NewDecoder(in); ; {
			var r request
			switch err := decoder.Decode(&r); {
			case errors.Is(err, io.EOF):
				ended <- nil
				return
			case err != nil:
				ended <- fmt.Errorf("cannot read a request: %w", err)
				return
			}
			requests <- r
		}
	}()
	return requests, ended
}

func (w *worker) start(ctx context.Context, r request) (answer chan event, cancel func()) {
	ctx, cancel = context.WithCancel(ctx)
	answer = make(chan event, 1)
	go func() {
		var stdout strings.Builder
		c := newConsole(&stdout, io.Discard)
		c.listener, c.device = w.send, &w.device
		status := r.answer(ctx, c)
		answer <- event{Kind: exitEvent, Text: stdout.String(), Status: status}
	}()
	return answer, cancel
}

func (r request) answer(ctx context.Context, c *console) (status int) {
	err := os.Chdir(r.Dir)
	defer os.Chdir(os.TempDir()) //nolint:errcheck // Staying only keeps Windows from removing the client's folder.
	if err == nil && r.Shape == "" {
		return execute(ctx, c, r.Args)
	}
	var src raster.Source
	if err == nil {
		src, err = raster.Open(r.Shape)
	}
	if err != nil {
		c.failf("%v", err)
		return exitFailure
	}
	defer src.Close()
	shape, _ := json.Marshal(src.Describe().Shape)
	c.printf("%s", shape)
	return exitOK
}

// leave removes what a client that was killed could not. answer is that of a cancelled command, or nil.
func (w *worker) leave(answer <-chan event) {
	if answer != nil {
		select {
		case <-answer:
		case <-time.After(workerGrace):
			atomicfile.DiscardAll()
		}
	}
	if strings.HasPrefix(filepath.Base(w.scratch), scratchPrefix) {
		_ = os.RemoveAll(w.scratch) // Nobody is left to tell.
	}
}
