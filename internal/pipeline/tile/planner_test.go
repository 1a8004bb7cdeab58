package tile

import (
	"errors"
	"flag"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/host"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/volume"
)

// claiming is a backend that states other limits than its own.
type claiming struct {
	compute.Backend
	memory, maxBuffer int64
}

func (c claiming) Info() compute.Info {
	info := c.Backend.Info()
	info.Memory, info.MaxBuffer = c.memory, c.maxBuffer
	return info
}

// imagined is a job of any size, whose samples alternate between 0 and 10.
func imagined(shape volume.Shape, spec engine.Spec) *Job {
	return &Job{Layout: engine.Layout{Shape: shape}, Parts: 1, Model: func(int) engine.Spec { return spec },
		Read: func(_ int, b volume.Box) (engine.Observation, error) {
			data := volume.NewAt(b, shape.Components)
			for i := range data.Data {
				data.Data[i] = float64(i % 2 * 10)
			}
			return engine.Observation{Data: data}, nil
		}}
}

// checkPlan wants the cores to cover the image once in whole chunks, and each window to fit.
func checkPlan(t rapid.TB, job *Job, plan Plan, b compute.Backend, budget Budget) {
	t.Helper()
	g, covered, costed := geometryOf(job.Shape, job.Model(0)), 0, map[[3]int]bool{}
	for tile := range plan.Tiles() {
		core := plan.core(tile)
		if covered += core.Pixels(); !slices.Equal(plan.tilesIn(core), []int{tile}) {
			t.Fatalf("tile %d has the core %v", tile, core)
		}
		for axis, at := range core.Min {
			if at%plan.Chunk[axis] != 0 || at%g.align[axis] != 0 {
				t.Fatalf("the core %v cuts a chunk of %v or a wavelet", core, plan.Chunk)
			}
		}
		w := g.window(core, plan.Halo(0))
		if own := (volume.Box{Max: w.extent()}); own.Intersect(volume.Box{Max: g.largestWindow(plan.Core, plan.Halo(0))}) != own {
			t.Fatalf("the window %v is larger than planned in %+v", w, plan)
		}
		// A smaller window may take a dearer route through a blur. It is then solved in pieces.
		if job.Model(0).PSF.Data == nil && !costed[w.extent()] {
			costed[w.extent()] = true
			cost := engine.Footprint(b, engine.Layout{Shape: job.Shape.WithExtent(w.extent())}, job.Model(0), job.Settings)
			if !within(cost, budget.allowed(b)) {
				t.Fatalf("the window %v takes %+v of %+v", w, cost, budget.allowed(b))
			}
		}
	}
	if covered != job.Shape.Pixels() || !plan.valid() {
		t.Fatalf("%+v covers %d of %d samples", plan, covered, job.Shape.Pixels())
	}
}

func TestAnyPlanFitsOrNamesTheLeastThatWould(t *testing.T) {
	must(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 300)
		shape := flat(side.Draw(t, "height"), side.Draw(t, "width"))
		shape.Depth = max(1, side.Draw(t, "depth")-250)
		spec := engine.Spec{Lambda: rapid.Float64Range(0, 100).Draw(t, "lambda"), Factor: rapid.IntRange(1, 2).Draw(t, "factor")}
		if size := rapid.IntRange(1, 9).Draw(t, "psf"); size > 3 {
			spec.PSF, spec.Boundary = skewPSF([3]int{1, size, size}, 2), engine.Boundary(rapid.IntRange(0, 2).Draw(t, "boundary"))
		}
		if family := rapid.SampledFrom([]string{"", "", "haar", "db4"}).Draw(t, "wavelet"); family != "" {
			spec.Prior = engine.Wavelet{Family: family, Levels: 2}
		}
		job, b := imagined(shape, spec), []compute.Backend{host.New()}
		budget := Budget{Device: 1 << rapid.IntRange(10, 23).Draw(t, "memory")}
		plan, err := NewPlan(job, b, budget)
		if refusal, ok := errors.AsType[*BudgetError](err); ok {
			if _, err := NewPlan(job, b, Budget{Device: refusal.Least.Total - 1}); err == nil && spec.PSF.Data == nil {
				t.Fatalf("less than the least of %d bytes does too", refusal.Least.Total)
			}
			budget.Device = refusal.Least.Total
			plan, err = NewPlan(job, b, budget)
		}
		if err != nil {
			t.Fatal(err)
		}
		checkPlan(t, job, plan, b[0], budget)
		if fits := engine.Footprint(b[0], job.Layout, spec, job.Settings).Total <= budget.Device; fits != (plan.Tiles() == 1) {
			t.Fatalf("%d tiles, though that the whole fits is %v", plan.Tiles(), fits)
		}
	})
}

func TestPlansPast2To31(t *testing.T) {
	card, budget := claiming{host.New(), 24 << 30, 4 << 30}, Budget{Host: 64 << 30}
	for _, extent := range [][3]int{{1, 46341, 46341}, {1291, 1291, 1291}, {1, 316228, 316228}, {1, 1, 1 << 33}} {
		job := imagined(volume.Shape{Components: 1}.WithExtent(extent), engine.Spec{Lambda: 10})
		plan, err := NewPlan(job, []compute.Backend{card}, budget)
		must(t, err)
		checkPlan(t, job, plan, card, budget)
		if work := (&planner{geometry: geometry{extent: extent}}).work(plan.Core, plan.Halo(0)); work > 1.5 {
			t.Errorf("%+v solves each sample %.2f times", plan, work)
		}
	}
}

func TestOverlapFollowsLambdaAndThePSF(t *testing.T) {
	halo := func(spec engine.Spec) [3]int {
		plan, err := NewPlan(imagined(flat(20000, 20000), spec), []compute.Backend{host.New()}, Budget{Device: 1 << 30})
		must(t, err)
		return plan.Halo(0)
	}
	weak, strong := halo(engine.Spec{Lambda: 5}), halo(engine.Spec{Lambda: 50})
	streaked := halo(engine.Spec{Lambda: 5, PSF: skewPSF([3]int{1, 1, 61}, 10)})
	if strong[1] < 4*weak[1] || streaked[1] != weak[1] || streaked[2] < weak[2]+30 {
		t.Errorf("the overlap is %v, %v for ten times the lambda, and %v for a streak along X", weak, strong, streaked)
	}
}

func TestSizeIsRoundedUp(t *testing.T) {
	for bytes, want := range map[int64]string{0: "0B", 7296: "7296B", 2048: "2KiB", 200<<10 + 1: "201KiB", 512 << 20: "512MiB"} {
		if got := Size(bytes); got != want {
			t.Errorf("%d bytes are %s, want %s", bytes, got, want)
		}
	}
}
