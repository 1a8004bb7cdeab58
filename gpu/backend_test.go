package gpu_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

func TestMemoryLimits(t *testing.T) {
	b := rig.Open(t, driver.Options{Memory: 8 << 20, MaxBuffer: 2 << 20})
	refused := func(s compute.Shape, cause string) {
		t.Helper()
		b.NewBuffer(s).Release()
		if err := b.Wait(); !errors.Is(err, compute.ErrOutOfMemory) || !strings.Contains(err.Error(), cause) {
			t.Errorf("a buffer of %v gives %v", s, err)
		}
		b.Reset()
	}
	refused(compute.Vector(600_000), "limit of 2.0 MiB for one")
	first := b.NewBuffer(compute.Vector(500_000))
	for range 3 {
		b.NewBuffer(compute.Vector(500_000))
	}
	refused(compute.Vector(500_000), "limit of 8.0 MiB")
	first.Release()
	b.NewBuffer(compute.Vector(500_000))
	if err := b.Wait(); err != nil {
		t.Errorf("after a release: %v", err)
	}
}

func TestFieldFaultSizesPastTwoToThe31(t *testing.T) {
	rig.RequireOpenCL(t)
	devices, _ := driver.Devices()
	vast := devices[0]
	vast.Memory, vast.MaxBuffer = 1<<40, 1<<40
	b := rig.Open(t, driver.Options{Device: vast})
	for _, s := range []compute.Shape{computetest.Shape(1, 1, 46341, 46341), computetest.Shape(1, 1291, 1291, 1291)} {
		b.NewBuffer(s)
		if b.Bytes(s) < 4*int64(s.Len()) || !errors.Is(b.Wait(), compute.ErrOutOfMemory) {
			t.Errorf("%v, which an int cannot index, takes %d bytes and gives %v", s, b.Bytes(s), b.Err())
		}
		b.Reset()
	}
	b = rig.Open(t, driver.Options{Device: vast, Shape: driver.GPUShape})
	if b.NewBuffer(computetest.Shape(1, 1, 32768, 32768)); !errors.Is(b.Wait(), compute.ErrOutOfMemory) {
		t.Errorf("4 GiB, which an offset of 32 bits cannot span, gives %v", b.Err())
	}
}

func TestGuardsFindPlantedFaults(t *testing.T) {
	for want, replacement := range map[string]string{
		"in the padding": "store(a, at.i, ONE + load(b, at.i)",
		"past the end":   "store(a, at.i + 2 * LANES, ONE + load(b, at.i)",
	} {
		gpu.Plant(t, "store(a, at.i, load(b, at.i)", replacement)
		b := rig.Open(t, driver.Options{Shape: driver.CPUShape, Guard: true})
		dst, x := b.NewBuffer(compute.Vector(3)), b.NewBuffer(compute.Vector(3))
		b.Triad(dst, x, x, 1)
		dst.Release()
		if err := b.Wait(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want a complaint about a write %s, have %v", want, err)
		}
	}
}

func TestAReleasedBufferIsRefused(t *testing.T) {
	b := rig.Open(t, driver.Options{Shape: driver.CPUShape})
	dst, x := b.NewBuffer(compute.Vector(3)), b.NewBuffer(compute.Vector(3))
	x.Release()
	b.Triad(dst, x, x, 1)
	if err := b.Wait(); err == nil || !strings.Contains(err.Error(), "released") {
		t.Errorf("the launch gives %v", err)
	}
}

func TestCloseReleasesEverything(t *testing.T) {
	before := driver.LiveObjects.Load()
	b := rig.Open(t, driver.Options{Shape: driver.CPUShape})
	small, large := b.NewBuffer(compute.Vector(3)), b.NewBuffer(compute.Vector(1<<20))
	gpu.Sum(b, large, nil)
	if err := b.Close(); err != nil {
		t.Fatal(err)
	}
	if leaked := driver.LiveObjects.Load() - before; leaked != 0 {
		t.Errorf("%d objects are left", leaked)
	}
	b.Reset()
	gpu.Sum(b, small, nil)
	small.Release()
	if b.Wait() == nil {
		t.Error("a closed backend accepted work")
	}
}

func TestTheQueueStaysShort(t *testing.T) {
	b := rig.Open(t, driver.Options{Shape: driver.CPUShape})
	dst, x := b.NewBuffer(compute.Vector(3)), b.NewBuffer(compute.Vector(3))
	queued, longest := 0, 0
	driver.Intercept(func(call string) driver.Status {
		switch call {
		case "clEnqueueNDRangeKernel":
			queued++
			longest = max(longest, queued)
		case "clFinish":
			queued = 0
		}
		return driver.Success
	})
	defer driver.Intercept(nil)
	for range 1000 {
		b.Triad(dst, x, x, 1)
	}
	if s := b.Stats(); longest != 256 || s.Launches != 1000 || s.Waits != 3 || s.BytesTouched != 3000*b.Bytes(x.Shape()) {
		t.Errorf("%d launches were queued at once; %+v", longest, s)
	}
}

// TestTransfersThroughStaging takes the way that large buffers go on a discrete GPU.
func TestTransfersThroughStaging(t *testing.T) {
	rig.RequireOpenCL(t)
	devices, _ := driver.Devices()
	discrete := devices[0]
	discrete.SharesMemory = false
	b := rig.Open(t, driver.Options{Device: discrete, Shape: driver.CPUShape, Guard: true})
	computetest.Run(t, b, computetest.Usual, "Transfers")
}
