package gpu_test

import (
	"os"
	"testing"

	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// TestMain turns the cache of programs off: each is built once here, and keeping it costs time.
func TestMain(m *testing.M) {
	if err := os.Setenv("GPUFISTA_CACHE", "off"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func TestConformance(t *testing.T) {
	t.Parallel()
	for _, shape := range []driver.KernelShape{driver.CPUShape, driver.GPUShape} {
		t.Run(shape.String(), func(t *testing.T) {
			b := rig.Open(t, driver.Options{Shape: shape, Guard: true})
			computetest.Run(t, b, computetest.Usual)
		})
	}
}
