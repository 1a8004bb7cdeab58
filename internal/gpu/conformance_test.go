package gpu_test

import (
	"testing"

	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/gpu"
	"github.com/gpufista/gpufista/internal/rig"
)

// TestConformance runs the suite on the default device, in both shapes.
func TestConformance(t *testing.T) {
	for _, shape := range []gpu.KernelShape{gpu.CPUShape, gpu.GPUShape} {
		t.Run(shape.String(), func(t *testing.T) {
			computetest.Run(t, rig.Open(t, gpu.Options{Shape: shape, Guard: true}))
		})
	}
}
