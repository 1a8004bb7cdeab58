package gpu_test

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
	"github.com/gpufista/gpufista/kernels"
)

// rehearseVerify returns a backend that has been asked for the kernels of `gpufista verify`. Building them all would
// take minutes, so only the first few are run.
func rehearseVerify(t *testing.T, shape driver.KernelShape) driver.Backend {
	t.Helper()
	b := rig.Open(t, driver.Options{Shape: shape, Tuning: driver.Tuning{GroupSize: 1, GroupsPerUnit: 100}})
	if err := b.Examine(); err != nil {
		t.Fatal(err)
	}
	gpu.Rehearse(b)
	if err := selftest.Conform(t.Context(), b, func(selftest.Subject) {}); err != nil {
		t.Fatal(err)
	}
	return b
}

// TestVerifyRunsEveryKernelInEveryBuild takes the builds of a file to be all combinations of the values that its
// defines ever have. A define that has only one is a variant left out.
// The builds of the GPU shape are then compiled for real GPUs.
func TestVerifyRunsEveryKernelInEveryBuild(t *testing.T) {
	t.Parallel()
	everRun := map[string]bool{}
	for _, shape := range []driver.KernelShape{driver.CPUShape, driver.GPUShape} {
		b := rehearseVerify(t, shape)
		ran, builds := b.Kernels(), map[string][]string{}
		for _, v := range gpu.Variants(b) {
			builds[v.File] = append(builds[v.File], v.Defines)
			for _, name := range kernelsIn(preprocessed(t, v)) {
				asked := slices.Contains(ran, driver.Kernel{File: v.File, Defines: v.Defines, Name: name})
				everRun[name] = everRun[name] || asked
				// The CPU shape has its zeros from the host.
				if !asked && (name != "zero" || shape == driver.GPUShape) {
					t.Errorf("%v shape: kernel %s of %s is never run with %q", shape, name, v.File, v.Defines)
				}
			}
		}
		if shape == driver.GPUShape {
			t.Run("Vendors", func(t *testing.T) { compileForVendors(t, gpu.Variants(b)) })
		}
		for file, defines := range builds {
			checkCombinations(t, shape, file, defines)
		}
	}
	files, err := filepath.Glob("../kernels/*/*.cl")
	if err != nil || len(files) == 0 {
		t.Fatalf("no kernel sources: %v", err)
	}
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range kernelsIn(string(source)) {
			if !everRun[name] {
				t.Errorf("kernel %s of %s is never run", name, file)
			}
		}
	}
}

func checkCombinations(t *testing.T, shape driver.KernelShape, file string, builds []string) {
	t.Helper()
	values := map[string]map[string]bool{}
	for define := range strings.FieldsSeq(strings.Join(builds, " ")) {
		name, value, _ := strings.Cut(define, "=")
		if values[name] == nil {
			values[name] = map[string]bool{}
		}
		values[name][value] = true
	}
	combinations := 1
	for name, seen := range values {
		combinations *= len(seen)
		// The CPU shape has no local memory to put a tile in.
		if len(seen) < 2 && (name != "LOCAL_TILE" || shape == driver.GPUShape) {
			t.Errorf("%v shape: %s is built only with %s=%v", shape, file, name, slices.Collect(maps.Keys(seen)))
		}
	}
	if len(builds) != combinations {
		t.Errorf("%v shape: %s has %d builds, and only these are run: %q", shape, file, combinations, builds)
	}
}

var declaration = regexp.MustCompile(`(?m)^kernel .*?void (\w+)\(`)

func kernelsIn(source string) (names []string) {
	for _, match := range declaration.FindAllStringSubmatch(source, -1) {
		names = append(names, match[1])
	}
	return names
}

func preprocessed(t *testing.T, v gpu.Variant) string {
	t.Helper()
	source, err := kernels.Source(v.File)
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), rig.Tool(t, "clang-15"), append(strings.Fields(v.Options), "-E", "-x", "cl", "-")...)
	cmd.Stdin = strings.NewReader(source)
	text, err := cmd.Output()
	if err != nil {
		t.Fatalf("%+v: %v", v, err)
	}
	return string(text)
}
