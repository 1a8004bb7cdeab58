package gpu_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute/computetest"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

// groupLimits are a single work-item, one AMD wave, and a size that is no power of two.
var groupLimits = []int{1, 64, 192}

// onlyDevice returns the device of the rig in use, after checking that it is the one meant.
func onlyDevice(t *testing.T, platform string) driver.Device {
	t.Helper()
	devices, err := driver.Devices()
	if err != nil || len(devices) != 1 || devices[0].Platform != platform {
		t.Fatalf("want one device of %s, have %v, %v", platform, devices, err)
	}
	return devices[0]
}

func TestRusticl(t *testing.T) {
	t.Parallel()
	rig.Rusticl.Run(t, func(t *testing.T) {
		d := onlyDevice(t, "rusticl")
		if _, err := driver.Open(driver.Options{Device: d, Shape: driver.CPUShape}); err == nil {
			t.Error("llvmpipe was opened in the CPU shape, which crashes it")
		}
		b := rig.Open(t, driver.Options{Device: d, Guard: true})
		for _, limit := range append([]int{d.MaxGroup}, groupLimits...) {
			t.Run(fmt.Sprint("groups of ", limit), func(t *testing.T) {
				gpu.LimitGroups(b, d, limit)
				computetest.Run(t, b, computetest.Usual)
			})
		}
		t.Run("small tiles and slices", func(t *testing.T) {
			gpu.LimitGroups(b, d, 64)
			gpu.LimitTiles(b, 128)
			gpu.LimitLaunches(b, 1<<12)
			computetest.Run(t, b, computetest.Usual, "Blurs")
		})
	})
}

// runOnOclgrind leaves guards out, so that the simulator sees the true end of every buffer.
func runOnOclgrind(t *testing.T, d driver.Device, shape driver.KernelShape) {
	t.Helper()
	tuning := driver.Tunings(d, shape)[0]
	tuning.GroupsPerUnit = 3
	b := rig.Open(t, driver.Options{Device: d, Shape: shape, Tuning: tuning})
	computetest.Run(t, b, computetest.Tiny)
	if shape == driver.GPUShape {
		gpu.LimitTiles(b, 64)
		computetest.Run(t, b, computetest.Tiny, "Blurs")
	}
}

func TestOclgrind(t *testing.T) {
	t.Parallel()
	for _, limit := range groupLimits {
		t.Run(fmt.Sprint("groups of ", limit), func(t *testing.T) {
			t.Parallel()
			rig.Oclgrind.With(fmt.Sprint("OCLGRIND_MAX_WGSIZE=", limit)).Run(t, func(t *testing.T) {
				d := onlyDevice(t, "Oclgrind")
				if d.MaxGroup != limit {
					t.Fatalf("the device allows groups of %d", d.MaxGroup)
				}
				runOnOclgrind(t, d, driver.GPUShape)
			})
		})
	}
	// In the CPU shape two bands of TV write the row between them with the same numbers, and load lanes of
	// each other's rows that they mask. The simulator calls that a race, so there it checks all else.
	strict, lenient := rig.Oclgrind, rig.Oclgrind.With("OCLGRIND_DATA_RACES=0")
	strict.Except, lenient.Only = "^TV$", "^TV$"
	for name, r := range map[string]rig.Rig{"CPU shape": strict, "CPU shape of TV": lenient} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r.Run(t, func(t *testing.T) { runOnOclgrind(t, onlyDevice(t, "Oclgrind"), driver.CPUShape) })
		})
	}
}

// TestOclgrindFindsPlantedFaults shows that the rig can fail, even where the numbers come out right.
func TestOclgrindFindsPlantedFaults(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]struct{ piece, replacement, report string }{
		"race":       {"barrier(CLK_LOCAL_MEM_FENCE);", "barrier(CLK_GLOBAL_MEM_FENCE);", "data race"},
		"stray read": {"scale * load(c, at.i)", "scale * load(c, at.i) + (load(c, at.i + 1) == 0.5f)", "Invalid read"},
	} {
		t.Run(name, func(t *testing.T) {
			if rig.Inside(t) {
				gpu.Plant(t, fault.piece, fault.replacement)
				b := rig.Open(t, driver.Options{Tuning: driver.Tuning{GroupSize: 4, GroupsPerUnit: 2}})
				computetest.Run(t, b, computetest.Usual, "Probes")
			} else if err := rig.Oclgrind.Try(t); err == nil || !strings.Contains(err.Error(), fault.report) {
				t.Errorf("want a report of %q, have: %v", fault.report, err)
			}
		})
	}
}
