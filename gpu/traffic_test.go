package gpu_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// paperCard counts what a card of 82 units would do, and runs nothing. Its buffers are never touched. Its groups are
// small, because a driver may allow a kernel far less than the device's limit.
func paperCard(t *testing.T, localMemory int64) (b driver.Backend, launched map[gpu.Kernel]bool) {
	t.Helper()
	rig.RequireOpenCL(t)
	devices, _ := driver.Devices()
	d := devices[0]
	d.ComputeUnits, d.MaxGroup, d.LocalMemory, d.Memory, d.MaxBuffer = 82, 256, localMemory, 80<<30, 20<<30
	b = rig.Open(t, driver.Options{Device: d, Shape: driver.GPUShape})
	return b, gpu.Rehearse(b)
}

// counted returns the bytes a sample and the launches of some work.
func counted(t *testing.T, b driver.Backend, samples int, work func()) (bytes float64, launches int64) {
	t.Helper()
	before := b.Stats()
	if work(); b.Err() != nil {
		t.Fatal(b.Err())
	}
	return float64(b.Stats().BytesTouched-before.BytesTouched) / float64(samples), b.Stats().Launches - before.Launches
}

func TestTrafficOfAStepOfTV(t *testing.T) {
	const steps = 12
	for _, c := range []struct {
		shape          compute.Shape
		plain, marched float64
	}{
		{computetest.Shape(1, 1, 512, 512), 36, 20},
		{computetest.Shape(1, 1, 2048, 2048), 36, 20},
		{computetest.Shape(3, 1, 2048, 2048), 36, 20},
		{computetest.Shape(1, 32, 128, 128), 48, 48},
		{computetest.Shape(1, 32, 2048, 2048), 84, 42},
	} {
		b, _ := paperCard(t, 48<<10)
		field := c.shape.Field()
		prox := compute.TVProx{Quadratic: compute.Quadratic{Target: b.NewBuffer(c.shape)}}
		state := compute.DualState{
			Previous: b.NewBuffer(field), Current: b.NewBuffer(field), Next: b.NewBuffer(field), Average: b.NewBuffer(c.shape),
		}
		step := func() { b.TVSteps(prox, state, make([]compute.DualStep, steps)) }
		plain, _ := counted(t, b, steps*c.shape.Len(), step)
		state.Spare = b.NewBuffer(field)
		marched, _ := counted(t, b, steps*c.shape.Len(), step)
		report := t.Logf
		if math.Abs(plain-c.plain) > 0.01 || marched > c.marched {
			report = t.Errorf
		}
		report("%v: %.1f bytes a sample plain, and %.1f marched", c.shape, plain, marched)
		_ = b.Close() // The cleanup would keep all the buffers until the end.
	}
}

func TestAMixFetchesAgainWhatLeavesTheCache(t *testing.T) {
	b, _ := paperCard(t, 48<<10)
	for shape, reads := range map[compute.Shape]float64{
		computetest.Shape(3, 4, 64, 64): 1, computetest.Shape(3, 1, 2048, 2048): 3,
		computetest.Shape(1, 256, 128, 128): 1, computetest.Shape(1, 8, 2048, 2048): 4,
	} {
		mix := compute.PlaneMix{Taps: make([]float64, min(shape.Depth, compute.MaxMixTaps))}
		dst, src := b.NewBuffer(shape), b.NewBuffer(shape)
		if bytes, _ := counted(t, b, shape.Len(), func() { b.MixPlanes(dst, src, mix) }); bytes != 4*(1+reads) {
			t.Errorf("%v: %v bytes a sample, want %v reads and a write", shape, bytes, reads)
		}
	}
}

// blurOf has a PSF of ones, with one tap more unless it is to be separable.
func blurOf(s compute.Shape, extent [3]int, separable bool, route compute.BlurRoute) compute.ForwardModel {
	psf := slices.Repeat([]float64{1}, extent[0]*extent[1]*extent[2])
	if !separable {
		psf[0] = 2
	}
	return compute.ForwardModel{Domain: s, PSF: psf, PSFExtent: extent, Boundary: compute.Reflect, Route: route}
}

func countBlur(t *testing.T, b driver.Backend, m compute.ForwardModel) (bytes float64, launches int64) {
	t.Helper()
	var a compute.Arena
	defer a.Release()
	op, x, y := b.NewForwardModel(&a, m), a.Buffer(b, m.Domain), a.Buffer(b, m.Range())
	return counted(t, b, m.Domain.Len(), func() { op.Apply(y, x) })
}

func TestTheFFTStaysInLocalMemoryUpTo8192(t *testing.T) {
	for _, localMemory := range []int64{32 << 10, 48 << 10} {
		b, launched := paperCard(t, localMemory)
		for _, side := range []int{1024, 2048, 4096, 8192} {
			bytes, passes := countBlur(t, b, blurOf(computetest.Shape(1, 1, side, side), [3]int{1, 31, 31}, false, compute.FFTRoute))
			report := t.Logf
			if passes > 4 || localMemory == 48<<10 && (bytes > 60 || side <= 2048 && bytes > 32) {
				report = t.Errorf
			}
			report("%d KiB, side %d: %d passes, %.1f bytes a sample", localMemory>>10, side, passes, bytes)
		}
		if launched[gpu.Kernel{File: "fft.cl", Defines: "LOCAL_TILE=0", Name: "lines"}] {
			t.Errorf("with %d bytes of local memory a tile lies in global memory", localMemory)
		}
	}
}

func TestTheRouteFollowsTheTraffic(t *testing.T) {
	b, _ := paperCard(t, 48<<10)
	for _, c := range []struct {
		side      int
		extent    [3]int
		separable bool
		want      compute.BlurRoute
	}{
		{2048, [3]int{31, 9, 9}, true, compute.SeparableRoute},
		{2048, [3]int{3, 3, 3}, false, compute.DirectRoute},
		// The planes under these taps stay in the cache only if they are small.
		{128, [3]int{15, 3, 3}, false, compute.DirectRoute},
		{2048, [3]int{15, 3, 3}, false, compute.FFTRoute},
	} {
		t.Run(fmt.Sprint(c.side, c.extent), func(t *testing.T) {
			s := computetest.Shape(1, 32, c.side, c.side)
			chosen, _ := countBlur(t, b, blurOf(s, c.extent, c.separable, compute.CheapestRoute))
			wanted, _ := countBlur(t, b, blurOf(s, c.extent, c.separable, c.want))
			direct, _ := countBlur(t, b, blurOf(s, c.extent, c.separable, compute.DirectRoute))
			report := t.Logf
			if chosen != wanted || c.separable && chosen > 24 {
				report = t.Errorf
			}
			report("%.1f bytes a sample; the route wanted has %.1f, and the direct one %.1f", chosen, wanted, direct)
		})
	}
}
