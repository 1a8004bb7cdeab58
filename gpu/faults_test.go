package gpu_test

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/gpufista/gpufista/gpu"
	"github.com/gpufista/gpufista/internal/compute/driver"
	"github.com/gpufista/gpufista/internal/testkit/rig"
)

const smallCount, largeCount = 5, 1 << 18

// sumOfOnes makes every call of the binding. Only the large buffer is mapped, and only the small one is
// written.
func sumOfOnes() (total float64, err error) {
	devices, err := driver.Devices()
	if err != nil {
		return 0, err
	}
	devices[0].ComputeUnits = 1 // The sums then need no second program.
	b, err := driver.Open(driver.Options{Device: devices[0], Tuning: driver.Tuning{GroupSize: 1, GroupsPerUnit: 1}})
	if err != nil {
		return 0, err
	}
	one := func(int) float64 { return 1 }
	small, large := uploaded(b, smallCount, one), uploaded(b, largeCount, one)
	twin := b.NewBuffer(small.Shape())
	gpu.CopyAndFlush(b, twin, small)
	gpu.Sum(b, twin, &total)
	gpu.Sum(b, large, &total)
	err = b.Wait()
	return total, errors.Join(err, b.Close())
}

// TestEveryFunctionOfTheBindingMayFail has a first run, which compiles and fills the cache, meet a fault
// that lasts; and a later run, which loads from the cache, one that passes.
func TestEveryFunctionOfTheBindingMayFail(t *testing.T) {
	rig.PoCL.Run(t, func(t *testing.T) {
		check := func(failed *rig.Failures) {
			total, err := sumOfOnes()
			if err == nil && total != smallCount+largeCount || !failed.Explain(err) {
				t.Errorf("with %q failing, the sum is %v and the error %v", *failed, total, err)
			}
		}
		covered := rig.Fault{Status: driver.OutOfResources, Lasting: true}.FailEachCall(t, func(failed *rig.Failures) {
			t.Setenv("GPUFISTA_CACHE", t.TempDir())
			check(failed)
		})
		maps.Copy(covered, rig.Fault{Status: driver.InvalidValue}.FailEachCall(t, check))
		for _, call := range declaredCalls(t) {
			if !covered[call] {
				t.Errorf("%s never failed", call)
			}
		}
	})
}

// declaredCalls names every function of the library that the binding uses.
func declaredCalls(t *testing.T) (names []string) {
	t.Helper()
	files, _ := filepath.Glob("internal/opencl/*.go")
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range regexp.MustCompile(`declare\("(\w+)"\)`).FindAllSubmatch(source, -1) {
			names = append(names, string(match[1]))
		}
	}
	if len(names) == 0 {
		t.Fatal("the binding declares no function")
	}
	return names
}
