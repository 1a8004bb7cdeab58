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
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
	"github.com/gpufista/gpufista/kernels"
)

// leastOccupancy is how many waves a SIMD of gfx906 should hold, of ten, to hide the wait for memory.
const leastOccupancy = 4

// TestVendorsCompileEveryBuild checks with Clang what can be known of a GPU without one.
func TestVendorsCompileEveryBuild(t *testing.T) {
	t.Parallel()
	card, _ := paperCard(t, 48<<10)
	for _, b := range everyBuild(driver.GPUShape) {
		t.Run(strings.TrimSpace(b.file+" "+b.defines), func(t *testing.T) {
			t.Parallel()
			checkAMD(t, b.assemble(t, card, "gfx906-amdgcn-mesa-mesa3d.bc", "-target", "amdgcn-mesa-mesa3d", "-mcpu=gfx906", "-nogpulib"))
			ptx := b.assemble(t, card, "nvptx64--nvidiacl.bc", "-target", "nvptx64--nvidiacl")
			if !strings.Contains(ptx, ".entry ") {
				t.Error("NVIDIA: no kernel came out")
			}
			if line := regexp.MustCompile(`.*\w\.f64\b.*`).FindString(ptx); line != "" {
				t.Errorf("NVIDIA: float64 is in use: %s", line)
			}
			if line := regexp.MustCompile(`\.local .*`).FindString(ptx); line != "" {
				t.Errorf("NVIDIA: a private variable lies in memory: %s", line)
			}
		})
	}
}

func (b build) assemble(t *testing.T, on driver.Backend, library string, target ...string) string {
	t.Helper()
	library = "/usr/lib/clc/" + library
	if _, err := os.Stat(library); err != nil {
		rig.Missing(t, library)
	}
	return b.clang(t, on, append(target,
		"-Xclang", "-mlink-builtin-bitcode", "-Xclang", library, "-Wno-linker-warnings", "-O3", "-Werror", "-S")...)
}

// clang passes the build's source through the compiler, with the backend's options but with warnings on.
func (b build) clang(t *testing.T, on driver.Backend, options ...string) string {
	t.Helper()
	source, err := kernels.Source(b.file)
	if err != nil {
		t.Fatal(err)
	}
	own := slices.DeleteFunc(gpu.BuildOptions(on, b.defines), func(option string) bool { return option == "-w" })
	cmd := exec.CommandContext(t.Context(), rig.Tool(t, "clang-15"),
		slices.Concat(options, own, []string{"-Qunused-arguments", "-o", "-", "-x", "cl", "-"})...)
	var complaints strings.Builder
	cmd.Stdin, cmd.Stderr = strings.NewReader(source), &complaints
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v with %v: %v\n%s", b, options, err, &complaints)
	}
	return string(output)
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
