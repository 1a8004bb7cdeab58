// Command gpufista denoises, deblurs, inpaints and upscales images, and fits sparse regressions.
//
// [newRoot] lists the verbs. A verb returns its error and prints nothing about it:
// [execute] alone turns an error into a message and an exit status.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/gpufista/gpufista/internal/sys/atomicfile"
	"github.com/gpufista/gpufista/internal/sys/hugepage"
	"github.com/gpufista/gpufista/solver"
)

// The exit statuses.
const (
	exitOK          = 0
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

func main() {
	hugepage.StartHeap()
	os.Exit(run(interruptible(), os.Args[1:], os.Stdout, os.Stderr))
}

// run executes one command line and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	c := newConsole(stdout, stderr)
	defer c.device.close()
	return execute(ctx, c, args)
}

func execute(ctx context.Context, c *console, args []string) int {
	root, started := newRoot(c)
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitOK
	case errors.Is(err, context.Canceled):
		c.failf("interrupted")
		return exitInterrupted
	case !*started:
		c.failf("%v (see '%s --help')", err, cmd.CommandPath())
		return exitUsage
	}
	c.failf("%s", explain(err))
	if isUsage(err) {
		return exitUsage
	}
	return exitFailure
}

// explain words an error for the user, who knows a setting as a flag.
func explain(err error) string {
	text := strings.ReplaceAll(err.Error(), "\n", "; ")
	if setting, ok := errors.AsType[*solver.SettingError](err); ok {
		return strings.Replace(text, setting.Error(), "--"+setting.Error(), 1)
	}
	return text
}

// usageError is a command line that cannot be right, whatever the files hold.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// usagef returns an error that ends the run with the status for wrong usage.
func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// usageIf is usagef if a condition holds, and else nil. A list of such rules goes to [cmp.Or], which returns the first that is broken.
func usageIf(broken bool, format string, args ...any) error {
	if broken {
		return usagef(format, args...)
	}
	return nil
}

func isUsage(err error) bool {
	return errors.As(err, new(usageError)) || errors.As(err, new(*solver.SettingError))
}

// interruptible returns a context that the first Ctrl-C cancels. The second ends the process.
func interruptible() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // Under nohup a closed terminal is no reason to stop.
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		<-signals
		fmt.Fprintln(os.Stderr, "\nstopping; press Ctrl-C again to quit at once")
		cancel()
		<-signals
		atomicfile.DiscardAll()
		os.Exit(exitInterrupted)
	}()
	return ctx
}
