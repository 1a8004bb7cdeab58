package engine_test

import (
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/engine"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/internal/volume"
	"github.com/gpufista/gpufista/solver"
)

// spent returns what a backend did during a call.
func spent(b compute.Backend, call func()) compute.Stats {
	before := b.Stats()
	call()
	s := b.Stats()
	s.BytesToDevice -= before.BytesToDevice
	s.BytesFromDevice -= before.BytesFromDevice
	s.Waits -= before.Waits
	s.LiveBytes -= before.LiveBytes
	return s
}

func TestTheImageCrossesOnceEachWay(t *testing.T) {
	for _, shape := range []driver.KernelShape{driver.CPUShape, driver.GPUShape} {
		b := rig.Open(t, driver.Options{Shape: shape})
		data := withNoise(volume.New(flat(96, 128)), 1)
		imageBytes, trials := 4*int64(data.Shape.Len()), int64(0)
		var m *engine.Model
		setUp := spent(b, func() {
			m = must(engine.New(b, engine.Observation{Data: data}, engine.Spec{Lambda: 1}, solver.Settings{Method: solver.GFISTA}))
		})
		solve := spent(b, func() { trials = int64(must(m.Solve(t.Context())).Trials) })
		fetch := spent(b, func() { must(m.Result()) })
		m.Release()

		if setUp.BytesToDevice != imageBytes || fetch.BytesFromDevice != imageBytes || solve.BytesToDevice != 0 {
			t.Errorf("%v: %d bytes went up, %d during the solve, and %d came back, for an image of %d",
				shape, setUp.BytesToDevice, solve.BytesToDevice, fetch.BytesFromDevice, imageBytes)
		}
		if solve.BytesFromDevice > 256*trials || solve.Waits > trials+trials/4 {
			t.Errorf("%v: %d trials read %d bytes in %d waits", shape, trials, solve.BytesFromDevice, solve.Waits)
		}
		if perPixel := float64(solve.PeakBytes) / float64(data.Shape.Len()); perPixel > 48 {
			t.Errorf("%v: %.1f bytes a pixel", shape, perPixel)
		}
	}
}

func TestSolvesStayOnTheDeviceAndWithinTheirFootprint(t *testing.T) {
	b := rig.OpenCL(t)
	for _, c := range imageCases() {
		var m *engine.Model
		settings := solver.Settings{MaxIter: 20}
		setUp := spent(b, func() { m = must(engine.New(b, engine.Observation{Data: c.data}, c.spec, settings)) })
		solve := spent(b, func() { must(m.Solve(t.Context())) })
		if solve.BytesToDevice != 0 || solve.BytesFromDevice > 256*solve.Waits || solve.LiveBytes != 0 {
			t.Errorf("%s: the solve sent %d bytes, read %d in %d waits and allocated %d",
				c.Name, solve.BytesToDevice, solve.BytesFromDevice, solve.Waits, solve.LiveBytes)
		}
		if want := engine.Footprint(b, engine.Observation{Data: c.data}.Layout(), c.spec, settings); setUp.LiveBytes != want.Total {
			t.Errorf("%s holds %d bytes, and its footprint is %d", c.Name, setUp.LiveBytes, want.Total)
		}
		if m.Release(); b.Stats().LiveBuffers != 0 {
			t.Fatalf("%s left %d buffers", c.Name, b.Stats().LiveBuffers)
		}
	}
}
