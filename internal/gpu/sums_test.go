package gpu_test

import (
	"testing"

	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/gpu"
	"github.com/gpufista/gpufista/internal/rig"
)

func TestSumsAddUpAcrossLaunches(t *testing.T) {
	for _, shape := range []gpu.KernelShape{gpu.CPUShape, gpu.GPUShape} {
		b := rig.Open(t, gpu.Options{Shape: shape, Guard: true})
		const n = 1001
		ramp := make([]float64, n)
		for i := range ramp {
			ramp[i] = float64(i)
		}
		x, y := b.NewBuffer(compute.Vector(n)), b.NewBuffer(compute.Vector(n))
		b.Upload(x, ramp)
		b.Triad(y, x, x, -3)
		// One launch is merged on the host, sixteen on the device, and forty overflow the slots.
		for _, launches := range []int{1, 16, 40} {
			total, largest := 7.0, 1e9
			for range launches {
				b.Summarise(y, &total, &largest)
			}
			if err := b.Wait(); err != nil {
				t.Fatal(err)
			}
			if want := float64(-launches * n * (n - 1)); total != want || largest != 2*(n-1) {
				t.Errorf("%v shape, %d launches: sum %v and maximum %v, want %v and %v", shape, launches, total, largest, want, 2*(n-1))
			}
		}
		if err := b.CheckBuffers(); err != nil {
			t.Error(err)
		}
	}
}
