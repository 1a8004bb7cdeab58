package gpu_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/gpufista/gpufista/gpu"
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

// TestConformance runs the suite on the default device, in both shapes. What the suite builds in the
// GPU shape is then compiled for real GPUs.
func TestConformance(t *testing.T) {
	t.Parallel()
	var launched []string
	var variants []gpu.Variant
	for _, shape := range []driver.KernelShape{driver.CPUShape, driver.GPUShape} {
		t.Run(shape.String(), func(t *testing.T) {
			b := rig.Open(t, driver.Options{Shape: shape, Guard: true})
			computetest.Run(t, b)
			t.Run("Sums", func(t *testing.T) { checkSums(t, b) })
			if err := b.Examine(); err != nil {
				t.Error(err)
			}
			for _, k := range b.Kernels() {
				launched = append(launched, k.Name)
			}
			variants = append(gpu.Variants(b), gpu.WidestTV(b)...)
		})
	}
	t.Run("EveryKernelRan", func(t *testing.T) {
		rig.RequireOpenCL(t)
		for _, name := range declaredKernels(t) {
			if !slices.Contains(launched, name) {
				t.Errorf("the suite never runs kernel %s", name)
			}
		}
	})
	t.Run("Vendors", func(t *testing.T) { compileForVendors(t, variants) })
}

func declaredKernels(t *testing.T) []string {
	t.Helper()
	files, err := filepath.Glob("../kernels/*/*.cl")
	if err != nil || len(files) == 0 {
		t.Fatalf("no kernel sources: %v", err)
	}
	declaration := regexp.MustCompile(`(?m)^kernel .*?void (\w+)\(`)
	var names []string
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range declaration.FindAllSubmatch(source, -1) {
			names = append(names, string(match[1]))
		}
	}
	return names
}
