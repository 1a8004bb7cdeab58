package gpu_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/internal/verbs/selftest"
)

// definesOf lists the programs, each with its defines in the order in which the backend gives them.
var definesOf = map[string][]string{
	"bin.cl": nil, "examine.cl": nil, "matrix.cl": nil, "probe.cl": nil, "runtime.cl": nil, "stencil.cl": nil,
	"vector.cl": nil, "windows.cl": nil,
	"data.cl":    {"FIDELITY"},
	"fft.cl":     {"LOCAL_TILE"},
	"groups.cl":  {"WIENER"},
	"hessian.cl": {"AXES", "GREY"},
	"tv.cl":      {"AXES", "CHANNELS", "ANISOTROPIC"},
	"tvdual.cl":  {"AXES", "CHANNELS", "ANISOTROPIC", "WEIGHTED"},
	"wavelet.cl": {"TAPS"},
}

// valuesOf lists what each define can be. The channels are those of grey, colour and a mosaic.
var valuesOf = map[string][]int{
	"ANISOTROPIC": {0, 1}, "AXES": {2, 3}, "CHANNELS": {1, 3, 4}, "FIDELITY": {0, 1, 2, 3, 4}, "GREY": {0, 1},
	"LOCAL_TILE": {0, 1}, "TAPS": {2, 8}, "WEIGHTED": {0, 1}, "WIENER": {0, 1},
}

// build is a file with a value for each of its defines.
type build struct {
	file, defines string
}

func everyBuild(shape driver.KernelShape) (all []build) {
	for _, file := range slices.Sorted(maps.Keys(definesOf)) {
		builds := []build{{file, ""}}
		for _, name := range definesOf[file] {
			var longer []build
			for _, b := range builds {
				for _, value := range valuesOf[name] {
					longer = append(longer, build{file, strings.TrimSpace(fmt.Sprintf("%s %s=%d", b.defines, name, value))})
				}
			}
			builds = longer
		}
		all = append(all, builds...)
	}
	// The CPU shape has no local memory to put a tile in.
	return slices.DeleteFunc(all, func(b build) bool { return shape == driver.CPUShape && b.defines == "LOCAL_TILE=1" })
}

// TestVerifyLaunchesEveryKernelOfEveryBuild compares what `gpufista verify` would launch with what the sources declare.
func TestVerifyLaunchesEveryKernelOfEveryBuild(t *testing.T) {
	t.Parallel()
	card, onCard := paperCard(t, 48<<10)
	processor := rig.Open(t, driver.Options{Shape: driver.CPUShape, Tuning: manyGroups})
	onProcessor := gpu.Rehearse(processor)
	onProcessor[gpu.Kernel{File: "runtime.cl", Name: "zero"}] = true // It has its zeros from the host.

	built := map[string]bool{}
	for shape, on := range map[driver.KernelShape]struct {
		backend  driver.Backend
		launched map[gpu.Kernel]bool
	}{driver.GPUShape: {card, onCard}, driver.CPUShape: {processor, onProcessor}} {
		on.launched[gpu.Kernel{File: "examine.cl", Name: "examine"}] = true // The quick check is not part of the suite.
		if err := selftest.Conform(t.Context(), on.backend, func(selftest.Subject) {}); err != nil {
			t.Fatal(err)
		}
		for _, b := range everyBuild(shape) {
			for _, name := range kernelsIn(b.clang(t, on.backend, "-E")) {
				k := gpu.Kernel{File: b.file, Defines: b.defines, Name: name}
				if built[name] = true; !on.launched[k] {
					t.Errorf("%v shape: %v is never launched", shape, k)
				}
				delete(on.launched, k)
			}
		}
		for k := range on.launched {
			t.Errorf("%v shape: %v is missing from definesOf or valuesOf", shape, k)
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
			if !built[name] {
				t.Errorf("kernel %s of %s is in no build", name, file)
			}
		}
	}
}

var declaration = regexp.MustCompile(`(?m)^kernel .*?void (\w+)\(`)

func kernelsIn(source string) (names []string) {
	for _, match := range declaration.FindAllStringSubmatch(source, -1) {
		names = append(names, match[1])
	}
	return names
}
