package rig

import (
	"testing"

	_ "github.com/gpufista/gpufista/gpu" // It implements package driver.
	"github.com/gpufista/gpufista/internal/compute"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/compute/host"
)

// RequireOpenCL ends a test that has no OpenCL device.
func RequireOpenCL(t testing.TB) {
	t.Helper()
	if _, err := driver.Devices(); err != nil {
		Missing(t, "an OpenCL device: "+err.Error())
	}
}

// OpenCL opens the default OpenCL device until the test ends.
func OpenCL(t testing.TB) driver.Backend {
	t.Helper()
	return Open(t, driver.Options{})
}

// Open opens an OpenCL device until the test ends.
func Open(t testing.TB, o driver.Options) driver.Backend {
	t.Helper()
	RequireOpenCL(t)
	b, err := driver.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	})
	return b
}

// EachBackend runs a subtest on the Go backend and one on the default OpenCL device.
func EachBackend(t *testing.T, test func(*testing.T, compute.Backend)) {
	t.Helper()
	t.Run("cpu", func(t *testing.T) { test(t, host.New()) })
	t.Run("opencl", func(t *testing.T) { test(t, OpenCL(t)) })
}
