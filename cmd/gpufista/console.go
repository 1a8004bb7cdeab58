package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/gpufista/gpufista/internal/sys/words"
)

// console is where a verb speaks. What the user asked to see goes to standard output, and every
// message to standard error. Its methods may be called from several goroutines.
type console struct {
	stdout, stderr io.Writer
	quiet          bool
	// terminal says that standard error is one, so a progress bar makes sense.
	terminal bool
	// In a worker, listener takes the messages and the progress, and device stays open for the next command.
	listener func(event)
	device   *heldDevice

	mu sync.Mutex
	// erase removes a progress bar, if one is on the screen.
	erase func()
	// held buffers the messages between [console.reserve] and its release, and is nil otherwise.
	held *strings.Builder
}

func newConsole(stdout, stderr io.Writer) *console {
	file, ok := stderr.(*os.File)
	return &console{stdout: stdout, stderr: stderr, terminal: ok && term.IsTerminal(int(file.Fd())), device: new(heldDevice)}
}

// printf writes to standard output.
func (c *console) printf(format string, args ...any) { _, _ = fmt.Fprintf(c.stdout, format, args...) }

// notef prints a line that --quiet drops.
func (c *console) notef(format string, args ...any) {
	if !c.quiet {
		c.line(noteEvent, "", fmt.Sprintf(format, args...))
	}
}

// warnf prints a line about something that may spoil the result.
func (c *console) warnf(format string, args ...any) {
	c.line(warningEvent, "warning: ", fmt.Sprintf(format, args...))
}

// relay prints what a package had to say.
func (c *console) relay(prefix string, notes, warnings []string) {
	for _, note := range notes {
		c.notef("%s%s", prefix, note)
	}
	for _, warning := range warnings {
		c.warnf("%s%s", prefix, warning)
	}
}

// failf prints why something was not done.
func (c *console) failf(format string, args ...any) {
	c.line(errorEvent, "gpufista: ", fmt.Sprintf(format, args...))
}

func (c *console) line(kind eventKind, prefix, text string) {
	if c.listener != nil {
		c.listener(event{Kind: kind, Text: words.OneLine(text)})
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held != nil {
		c.held.WriteString(words.OneLine(prefix+text) + "\n")
		return
	}
	c.show(words.OneLine(prefix+text) + "\n")
}

func (c *console) show(lines string) {
	if c.erase != nil {
		c.erase()
	}
	_, _ = io.WriteString(c.stderr, lines)
}

// reserve keeps messages in order across goroutines. Until release, c buffers its messages. Then those of aside are
// printed first, and c's after them.
func (c *console) reserve() (aside *console, release func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var said strings.Builder
	c.held = new(strings.Builder)
	return &console{stdout: c.stdout, stderr: &said, quiet: c.quiet, listener: c.listener}, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.show(said.String() + c.held.String())
		c.held = nil
	}
}
