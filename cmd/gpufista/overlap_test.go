package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/gpufista/gpufista/raster"
)

// scripted tells a script of each stage, such as "solve 1".
type scripted struct {
	index   int
	console *console
	script  func(stage string, c *console)
}

func (s scripted) at(stage string, c *console) { s.script(fmt.Sprint(stage, " ", s.index), c) }
func (s scripted) read(context.Context, bool)  { s.at("read", newConsole(io.Discard, io.Discard)) }
func (s scripted) solve(context.Context)       { s.at("solve", s.console) }
func (s scripted) write(c *console)            { s.at("write", c) }
func (s scripted) close()                      { s.at("close", s.console) }

func overlapThree(ctx context.Context, script func(stage string)) (messages string) {
	var said strings.Builder
	c := newConsole(io.Discard, &said)
	overlap(ctx, c, 3, func(i int) scripted {
		return scripted{i, c, func(stage string, c *console) {
			c.notef("%s", stage)
			script(stage)
			c.notef("done")
		}}
	}, func(scripted, *console) {})
	return strings.ReplaceAll(said.String(), "\n", ";")
}

// The second solve meets the first write and the third read, so stages that took turns would deadlock.
func TestAFileIsSolvedWhileOthersAreReadAndWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		meeting := make(chan struct{})
		messages := overlapThree(t.Context(), func(stage string) {
			switch stage {
			case "write 0", "read 2":
				meeting <- struct{}{}
			case "solve 1":
				<-meeting
				<-meeting
			}
		})
		if want := "solve 0;done;write 0;done;solve 1;done;write 1;done;solve 2;done;write 2;done;"; messages != want {
			t.Errorf("the messages are %s, want %s", messages, want)
		}
	})
}

func TestAnInterruptedFileIsWrittenAndTheNextDropped(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	messages := overlapThree(ctx, func(stage string) {
		if stage == "solve 0" {
			interrupt()
		}
	})
	if want := "solve 0;done;write 0;done;close 1;done;"; messages != want {
		t.Errorf("the messages are %s, want %s", messages, want)
	}
}

func TestAFileAmongOthersComesOutAsItDoesAlone(t *testing.T) {
	d := newDesk(t)
	for i, name := range []string{"a.tif", "b.tif", "c.npy"} {
		d.save(name, raster.Uint16, plane(24, 16, func(y, x int) float64 { return float64((x*x + y*(i+3)) % 97) }), 2, 12, 16)
	}
	if err := os.WriteFile(d.path("bad.tif"), []byte("II*"), 0o600); err != nil {
		t.Fatal(err)
	}
	const flags = " --lambda 5 --axes TYX --backend cpu"
	var messages strings.Builder
	status := run(t.Context(), d.words("denoise @a.tif @bad.tif @b.tif @c.npy -o @all"+flags), io.Discard, &messages)
	if status != exitFailure || !strings.Contains(messages.String(), "1 of 4 inputs failed") {
		t.Fatalf("exit status %d\n%s", status, &messages)
	}
	for _, name := range []string{"a.tif", "b.tif", "c.npy"} {
		d.run("denoise @" + name + " -o @alone-" + name + flags)
		among, alone := mustRead(t, d.path("all/"+name)), mustRead(t, d.path("alone-"+name))
		if among.Axes != alone.Axes || !slices.Equal(raster.Samples[float64](among), raster.Samples[float64](alone)) {
			t.Errorf("%s differs", name)
		}
	}
}
