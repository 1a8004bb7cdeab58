package tile

import (
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

var identity = map[string]string{"the input": "a", "lambda": "1"}

// onDisk gives a job a journal in a folder.
func (s *staged) onDisk(t *testing.T) (dir string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "out.partial")
	var err error
	s.Journal, err = CreateJournal(dir, State{Identity: identity, Plan: s.Plan})
	must(t, err)
	must(t, os.WriteFile(s.Journal.Output(), nil, 0o666))
	return dir
}

func wantError(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		t.Errorf("the error is %v, want %q", err, phrase)
	}
}

// Each run is cut short after a few reads, so only a journal that keeps all progress ever gets to the end.
func TestStoppedAgainAndAgainGivesTheSameResult(t *testing.T) {
	defer func(usual int) { durableFrom = usual }(durableFrom)
	durableFrom = 0
	for name, spec := range map[string]engine.Spec{"lockstep": {Lambda: 60}, "rounds": {Lambda: 1, Fidelity: compute.KL}} {
		t.Run(name, func(t *testing.T) {
			p := observe(t, flat(8, 72), spec, 18, 1e-3)
			stage := func() *staged {
				s := p.stage(t, Budget{}, host.New())
				s.Plan.Core, s.Plan.Halos = [3]int{1, 8, 24}, [][3]int{{0, 2, 2}, {0, 20, 20}}
				return s
			}
			calm, s := stage(), stage()
			want, dir, read, random := calm.finish(t), s.onDisk(t), s.Read, rand.New(rand.NewPCG(5, 6))
			var outcome Outcome
			runs := 0
			for ; outcome.Parts == nil && runs < 500; runs++ {
				ctx, cancel := context.WithCancel(t.Context())
				var reads atomic.Int64
				last := 3 + random.Int64N(3)
				s.Read = func(part int, b volume.Box) (engine.Observation, error) {
					if reads.Add(1) == last {
						cancel()
					}
					return read(part, b)
				}
				var err error
				s.Journal, err = OpenJournal(dir, identity)
				must(t, err)
				outcome, err = Run(ctx, &s.Job, s.Setup)
				cancel()
				must(t, err)
			}
			if runs < 2 || want.Redone == 0 || outcome.Parts == nil || !slices.Equal(s.result.Data, calm.result.Data) {
				t.Fatalf("%d runs did not give the result of one, which solved %d tiles again", runs, want.Redone)
			}
			got := outcome.Parts[0]
			if s.writes.Load() != calm.writes.Load() || got.Objective != want.Objective || got.Iterations != want.Iterations {
				t.Errorf("%d writes gave %+v, want %d and %+v", s.writes.Load(), got, calm.writes.Load(), want)
			}
			if _, err := os.Stat(filepath.Join(dir, scratchDir)); err == nil {
				t.Error("the scratch files are left")
			}
		})
	}
}

func TestJournalRefusesWhatItCannotTrust(t *testing.T) {
	p := light(t, 20, 64)
	s := p.stage(t, p.fraction(host.New(), 0.7), host.New())
	dir := s.onDisk(t)
	s.finish(t)

	_, err := OpenJournal(dir, map[string]string{"the input": "b", "lambda": "2"})
	wantError(t, err, "lambda and the input changed")

	spoil := func(path, from, to string) {
		content, err := os.ReadFile(path)
		must(t, err)
		must(t, os.WriteFile(path, []byte(strings.Replace(string(content), from, to, 1)), 0o666))
	}
	spoil(s.Journal.path(task{}), "gfista", "gfisto")
	_, err = Run(t.Context(), &s.Job, s.Setup)
	wantError(t, err, "is damaged")

	spoil(filepath.Join(dir, stateFile), `"halos"`, `"holes"`)
	_, err = OpenJournal(dir, identity)
	wantError(t, err, "is damaged")

	spoil(filepath.Join(dir, stateFile), `"format_version": 1`, `"format_version": 7`)
	_, err = OpenJournal(dir, identity)
	wantError(t, err, "format version 7")
}

func TestAFolderOfTheUsersIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "notes.txt"), nil, 0o666))
	must(t, RemoveJournal(dir))
	_, err := CreateJournal(dir, State{})
	wantError(t, err, "something else has that name")
	_, err = os.Stat(filepath.Join(dir, "notes.txt"))
	must(t, err)
}

func TestOnlyOneRunHoldsAJournal(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("there it is the removal that fails")
	}
	dir := light(t, 8, 8).stage(t, Budget{}, host.New()).onDisk(t)
	for range 2 {
		release, err := Hold(dir)
		must(t, err)
		_, err = Hold(dir)
		wantError(t, err, "another process")
		release()
	}
}

func TestAJournalThatHoldsAUsersFileIsNotRemoved(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "out.partial")
	must(t, publish(dir, stateFile, []byte(`{"format_version": 1}`)))
	notes := filepath.Join(dir, "notes.txt")
	must(t, os.WriteFile(notes, nil, 0o666))
	wantError(t, RemoveJournal(dir), "did not write notes.txt")
	must(t, os.Remove(notes))
	must(t, RemoveJournal(dir))
	if _, err := os.Stat(dir); err == nil {
		t.Error("the journal is still there")
	}
}
