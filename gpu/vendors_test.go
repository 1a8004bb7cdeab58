package gpu_test

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/kernels"
)

// leastOccupancy is how many waves a SIMD of gfx906 should hold, of ten, to hide the wait for memory.
const leastOccupancy = 4

// compileForVendors checks with Clang what can be known of a GPU without one.
func compileForVendors(t *testing.T, variants []gpu.Variant) {
	t.Helper()
	for _, v := range variants {
		t.Run(strings.TrimSpace(v.File+" "+v.Defines), func(t *testing.T) {
			t.Parallel()
			checkAMD(t, assemble(t, v, "gfx906-amdgcn-mesa-mesa3d.bc", "-target", "amdgcn-mesa-mesa3d", "-mcpu=gfx906", "-nogpulib"))
			ptx := assemble(t, v, "nvptx64--nvidiacl.bc", "-target", "nvptx64--nvidiacl")
			if !strings.Contains(ptx, ".entry ") {
				t.Error("NVIDIA: no kernel came out")
			}
			if line := regexp.MustCompile(`.*\w\.f64\b.*`).FindString(ptx); line != "" {
				t.Errorf("NVIDIA: float64 is in use: %s", line)
			}
		})
	}
}

func assemble(t *testing.T, v gpu.Variant, library string, target ...string) string {
	t.Helper()
	library = "/usr/lib/clc/" + library
	if _, err := os.Stat(library); err != nil {
		rig.Missing(t, library)
	}
	source, err := kernels.Source(v.File)
	if err != nil {
		t.Fatal(err)
	}
	options := strings.Fields(strings.TrimPrefix(v.Options, "-w "))
	cmd := exec.CommandContext(t.Context(), rig.Tool(t, "clang-15"), slices.Concat(target, options, []string{
		"-Xclang", "-mlink-builtin-bitcode", "-Xclang", library, "-Wno-linker-warnings", "-Qunused-arguments",
		"-O3", "-Werror", "-S", "-o", "-", "-x", "cl", "-",
	})...)
	var complaints strings.Builder
	cmd.Stdin, cmd.Stderr = strings.NewReader(source), &complaints
	assembly, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", target, err, &complaints)
	}
	return string(assembly)
}

var amdKernel = regexp.MustCompile(`(?s)\.size\s+(\w+), [^\n]*\n[^\n]*\n[^\n]*\n; Kernel info:.*?` +
	`; NumVgprs: (\d+).*?; ScratchSize: (\d+).*?; Occupancy: (\d+)`)

func checkAMD(t *testing.T, assembly string) {
	t.Helper()
	found := amdKernel.FindAllStringSubmatch(assembly, -1)
	if len(found) == 0 || len(found) != strings.Count(assembly, "; Kernel info:") {
		t.Fatalf("AMD: the figures of only %d kernels were found", len(found))
	}
	for _, k := range found {
		name, registers, scratch := k[1], k[2], k[3]
		occupancy, _ := strconv.Atoi(k[4])
		report := t.Logf
		if scratch != "0" || occupancy < leastOccupancy {
			report = t.Errorf
		}
		report("AMD: %s has %s vector registers, %s bytes of scratch, and %d waves", name, registers, scratch, occupancy)
	}
}
