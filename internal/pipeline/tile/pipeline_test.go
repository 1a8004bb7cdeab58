package tile

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// The solve of the second part waits until the first is written and the third read, so it would never end
// if the three stages took turns.
func TestAPartIsSolvedWhileOthersAreReadAndWritten(t *testing.T) {
	s := observe(t, flat(8, 8), engine.Spec{Lambda: 5}, 10, 1e-3).stage(t, Budget{}, host.New())
	s.Parts = 3
	read, write := s.Read, s.Write
	solving, met := make(chan struct{}), make(chan struct{}, 2)
	var solved atomic.Int64
	s.Progress = func(done, _ int) { solved.Store(int64(done)) }
	meet := func() {
		<-solving
		met <- struct{}{}
	}
	s.Read = func(part int, b volume.Box) (engine.Observation, error) {
		if part == 2 {
			meet()
		}
		return read(part, b)
	}
	s.Write = func(part int, b volume.Box, x volume.Image) (Tally, error) {
		if part == 0 {
			meet()
		}
		return write(part, b, x)
	}
	pause := sync.OnceFunc(func() {
		close(solving)
		<-met
		<-met
	})
	s.Settings.Progress = func(solver.Iteration) {
		if solved.Load() == 1 {
			pause()
		}
	}
	s.Journal = nil
	outcome, err := Run(t.Context(), &s.Job, s.Setup)
	if err != nil || len(outcome.Whole) != 3 {
		t.Errorf("%d parts were solved whole, with the error %v", len(outcome.Whole), err)
	}
}

// card is a backend with 80 GiB, which are its own or the host's.
type card struct {
	compute.Backend
	discrete bool
}

func (c card) Info() compute.Info { return compute.Info{Memory: 80 << 30, OwnMemory: c.discrete} }

func TestACardsOwnMemoryIsNotChargedToTheHost(t *testing.T) {
	job := imagined(flat(16384, 16384), engine.Spec{Lambda: 10})
	for _, discrete := range []bool{true, false} {
		plan, err := NewPlan(job, []compute.Backend{card{host.New(), discrete}}, Budget{Host: 12 << 30})
		if err != nil || (plan.Tiles() == 1) != discrete {
			t.Errorf("discrete %v: %d tiles, with the error %v", discrete, plan.Tiles(), err)
		}
	}
}
