package tile

import (
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/solver"
)

// light is a denoising problem that takes few steps.
func light(t *testing.T, height, width int) problem {
	return observe(t, flat(height, width), engine.Spec{Lambda: 2}, 18, 1e-3)
}

func TestNothingLeaksOver256Tiles(t *testing.T) {
	b := rig.OpenCL(t)
	s := light(t, 256, 256).stage(t, Budget{}, b)
	s.Plan.Core, s.Plan.Halos = [3]int{1, 16, 16}, [][3]int{{0, 6, 6}}
	var objects []int64
	s.Settings.Progress = func(solver.Iteration) { objects = append(objects, driver.LiveObjects.Load()) }
	idle := b.Stats().LiveBuffers
	s.finish(t)
	if early, late := slices.Max(objects[:len(objects)/8]), slices.Max(objects); s.writes.Load() < 256 || late > early {
		t.Errorf("over %d tiles the driver's objects grew from %d to %d", s.writes.Load(), early, late)
	}
	if left := b.Stats().LiveBuffers - idle; left != 0 {
		t.Errorf("%d buffers are left", left)
	}
}

func TestTheLimitOnOneBufferIsKept(t *testing.T) {
	// The smaller image would fit but for its largest buffer.
	for side, limits := range map[int]driver.Options{320: {Memory: 8 << 20, MaxBuffer: 1 << 19}, 720: {Memory: 8 << 20, MaxBuffer: 2 << 20}} {
		s := light(t, side, side).stage(t, Budget{}, rig.Open(t, limits))
		if r := s.finish(t); s.Plan.Tiles() < 2 || !(r.Gap <= 1e-3) || s.notes() != "" {
			t.Errorf("%+v: %d tiles reach a gap of %.1e: %s", limits, s.Plan.Tiles(), r.Gap, s.notes())
		}
	}
}

func TestLateAllocationFailureLeadsToSmallerTiles(t *testing.T) {
	p := light(t, 200, 240)
	_, whole := p.whole(t, host.New())
	for _, claimed := range []int64{1 << 20, 1 << 30} {
		s := p.stage(t, Budget{}, claiming{rig.Open(t, driver.Options{Memory: 300 << 10}), claimed, claimed})
		r := s.finish(t)
		if excess := p.objective(t, s.result)/whole.Objective - 1; !(excess < 1e-3 && r.Gap <= 1e-3) {
			t.Errorf("%d tiles leave an excess of %.1e and a gap of %.1e", s.Plan.Tiles(), excess, r.Gap)
		}
		if !strings.Contains(s.notes(), "could not allocate") {
			t.Errorf("the user was told %q", s.notes())
		}
	}
}

// held is a backend that gets nothing done until it is let go.
type held struct {
	compute.Backend
	letGo chan struct{}
}

func (h held) Wait() error {
	<-h.letGo
	return h.Backend.Wait()
}

func TestFasterDeviceTakesMoreTilesToTheSameResult(t *testing.T) {
	p := light(t, 128, 128)
	budget := p.fraction(host.New(), 0.15)
	alone := p.stage(t, budget, host.New())
	alone.finish(t)

	slow := held{host.New(), make(chan struct{})}
	shared := p.stage(t, budget, host.New(), slow)
	// The slow one holds a tile, and has read its next.
	shared.Progress = func(done, tiles int) {
		if done == tiles-2 {
			close(slow.letGo)
		}
	}
	outcome, err := Run(t.Context(), &shared.Job, shared.Setup)
	must(t, err)
	if n := shared.Plan.Tiles(); n < 9 || outcome.Solved[0] < n-2 || !slices.Equal(alone.result.Data, shared.result.Data) {
		t.Errorf("the devices solved %v of %d tiles, or to another result", outcome.Solved, n)
	}
}

// TestAResetCostsOneTile has the card reset in the middle of sixteen tiles. It takes the CPU shape, which builds sooner.
func TestAResetCostsOneTile(t *testing.T) {
	rig.Card.With("STANDIN_RESET=40", "STANDIN_RESETS=1").Run(t, func(t *testing.T) {
		b := rig.Open(t, driver.Options{Shape: driver.CPUShape, Tuning: driver.Tuning{GroupSize: 1, GroupsPerUnit: 1}})
		solve := func() *staged {
			s := light(t, 64, 64).stage(t, Budget{}, b)
			s.Plan.Core, s.Plan.Halos = [3]int{1, 16, 16}, [][3]int{{0, 6, 6}}
			s.finish(t)
			return s
		}
		reset, calm := solve(), solve()
		if !strings.Contains(reset.notes(), "was reset") || strings.Contains(reset.notes(), "allocate") || calm.notes() != "" {
			t.Errorf("the user was told %q, and without a reset %q", reset.notes(), calm.notes())
		}
		if reset.writes.Load() != calm.writes.Load() || !slices.Equal(reset.result.Data, calm.result.Data) {
			t.Errorf("the reset changed the result, or the %d writes to %d", calm.writes.Load(), reset.writes.Load())
		}
	})
}
