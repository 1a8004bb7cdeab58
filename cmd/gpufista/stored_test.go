package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// Each folder in testdata/resume-v1 is what release e45726c left as the first of two shards of a command.
// They must never be written again: users' folders are not.
func TestEachVerbResumesWorkOfFormatVersion1(t *testing.T) {
	const fixtures = "testdata/resume-v1"
	commands, err := os.ReadFile(filepath.Join(fixtures, "commands.txt"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(commands)) {
		name, command, _ := strings.Cut(strings.TrimSpace(line), " ")
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.copyInputs(command)
			if err := os.CopyFS(d.path("out.zarr.partial"), os.DirFS(filepath.Join(fixtures, name))); err != nil {
				t.Fatal(err)
			}
			records, _ := os.ReadDir(d.path("out.zarr.partial/tiles"))
			d.run(command + " --backend cpu --resume -o @out.zarr --report @resumed.json")
			if got := d.report("resumed.json").Tiling.Reused; got == 0 || got != len(records) {
				t.Errorf("%d tiles were reused, of %d", got, len(records))
			}
			afresh, _ := d.solve(command)
			d.near("resumed against afresh", d.load("out.zarr"), afresh, 0.02*slices.Max(afresh))
		})
	}
}

// copyInputs brings the cases that a command names, dated as they were when the fixtures were made.
func (d *desk) copyInputs(command string) {
	for word := range strings.FieldsSeq(command) {
		name, isFile := strings.CutPrefix(word, "@")
		if !isFile {
			continue
		}
		content, err := os.ReadFile(filepath.Join(casesFolder, name))
		if err == nil {
			err = os.WriteFile(d.path(name), content, 0o666)
		}
		if err == nil {
			err = os.Chtimes(d.path(name), time.Time{}, time.Unix(1_700_000_000, 0))
		}
		if err != nil {
			d.Fatal(err)
		}
	}
}
